import gc
import os
import signal
import uuid
from importlib.util import find_spec

import psutil
import pytest
from redis import ConnectionPool

from engine.unit import Unit
from stepchord.servers.programs import mqtt_server, redis_server, system_binary
from tests.console.browser import chromium
from tests.faults.forks import ForkedPlant
from tests.support.plant import Plant
from tests.support.servers import serving

NEEDS = {
    "mosquitto": ("Mosquitto itself", lambda: system_binary("mosquitto")),
    "browser": ("Chromium and playwright", lambda: chromium() and find_spec("playwright")),
}
"""A test with such a marker skips where the thing is missing, but fails in CI."""

MOST_OPEN_FILES = 500


def pytest_configure(config):
    config.addinivalue_line("markers", "forked_roles: `own_plant` forks its roles, which is quick")
    for marker, (what, _) in NEEDS.items():
        config.addinivalue_line("markers", f"{marker}: needs {what}")


def pytest_runtest_setup(item):
    for marker, (what, installed) in NEEDS.items():
        if item.get_closest_marker(marker) and not installed():
            reason = f"needs {what}, not installed here"
            if os.environ.get("CI"):
                pytest.fail(reason, pytrace=False)
            pytest.skip(reason)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.failed:
        for value in getattr(item, "funcargs", {}).values():
            if isinstance(value, Plant):
                report.sections.extend(value.report())
    return report


@pytest.fixture(scope="session", autouse=True)
def children_hear_signals():
    """Keep the processes that tests start from inheriting an ignored signal, as under `nohup`.

    A handler that does nothing protects this process just as well, and is not inherited.
    """
    for number in (signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture(scope="module", autouse=True)
def few_open_files():
    """Close the idle connections to Redis that the engines of earlier tests have left.

    The tests' MQTT peers run paho's own loop, which fails on a descriptor above 1023.
    """
    if psutil.Process().num_fds() > MOST_OPEN_FILES:
        gc.collect()
        for each in gc.get_objects():
            if type(each) is ConnectionPool:
                each.disconnect(inuse_connections=False)


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    """A Redis shared by the tests of this process."""
    with serving(redis_server, tmp_path_factory.mktemp("redis")) as server:
        yield server.url


@pytest.fixture(scope="session")
def mqtt_url(tmp_path_factory):
    """A broker shared by the tests of this process."""
    with serving(mqtt_server, tmp_path_factory.mktemp("mqtt")) as server:
        yield server.url


@pytest.fixture
def own_redis(tmp_path):
    """A Redis that this test may stop, kill and start again."""
    with serving(redis_server, tmp_path / "redis") as server:
        yield server


@pytest.fixture
def own_broker(tmp_path):
    """A broker that this test may stop, kill and start again."""
    with serving(mqtt_server, tmp_path / "mqtt") as server:
        yield server


@pytest.fixture(scope="session")
def plant(tmp_path_factory):
    """Every role but Flower, running. Tests share it: each uses its `station`, and stops nothing.

    Its servers are not those of `redis_url` and `mqtt_url`, whose tests would find its roles
    taking their work. Their URLs are in `plant.settings`.
    """
    directory = tmp_path_factory.mktemp("plant")
    with (
        serving(redis_server, directory / "redis") as redis,
        serving(mqtt_server, directory / "mqtt") as broker,
        ForkedPlant(redis, broker, directory) as plant,
    ):
        yield plant.start_all()


@pytest.fixture
def own_plant(request, own_redis, own_broker, tmp_path):
    """A plant for this test alone. Its servers run; the test starts the roles that it wants."""
    kind = ForkedPlant if request.node.get_closest_marker("forked_roles") else Plant
    with kind(own_redis, own_broker, tmp_path) as plant:
        yield plant


@pytest.fixture
def station():
    """A station name that no other test has."""
    return f"station-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def commits(monkeypatch):
    """Each unit that this process tries to commit, in order."""
    made, commit = [], Unit.commit
    monkeypatch.setattr(Unit, "commit", lambda unit: made.append(unit) or commit(unit))
    return made
