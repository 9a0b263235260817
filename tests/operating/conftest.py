import pytest

from engine.apply import Engine
from engine.settings import Settings
from stepchord.servers.ports import free_port
from stepchord.servers.programs import redis_server
from tests.operating.floor import Floor, invoke
from tests.support.plant import environment_with
from tests.support.servers import serving


@pytest.fixture(scope="package")
def engine(tmp_path_factory):
    """On a Redis of its own, since these tests leave jobs running, and one damaged."""
    with serving(redis_server, tmp_path_factory.mktemp("redis")) as server:
        yield Engine(Settings(redis_url=server.url))


@pytest.fixture
def floor(engine, station):
    return Floor(engine, station)


@pytest.fixture
def run(engine, station):
    def run(*words, status=0, url=engine.settings.redis):
        environment = environment_with(redis_url=url, mqtt_url=f"mqtt://127.0.0.1:{free_port()}")
        environment["LOGNAME"] = "day-shift"
        return invoke(environment, [*words, "--station", station], status)

    return run
