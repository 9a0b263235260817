import pytest

from engine.apply import Engine
from engine.settings import Settings
from stepchord.servers.programs import redis_server
from tests.operating.floor import Floor
from tests.support.servers import serving


@pytest.fixture(scope="package")
def engine(tmp_path_factory):
    """On a Redis of its own, since these tests leave jobs running, and one damaged."""
    with serving(redis_server, tmp_path_factory.mktemp("redis")) as server:
        yield Engine(Settings(redis_url=server.url))


@pytest.fixture
def floor(engine, station):
    return Floor(engine, station)
