import os

import pytest

from stepchord.servers.programs import mqtt_server, redis_server, system_binary
from tests.support.servers import serving


def pytest_configure(config):
    config.addinivalue_line("markers", "mosquitto: needs Mosquitto itself, not the fallback broker")


def pytest_runtest_setup(item):
    if item.get_closest_marker("mosquitto") and not system_binary("mosquitto"):
        reason = "needs Mosquitto itself, which is not installed"
        if os.environ.get("CI"):
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)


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
