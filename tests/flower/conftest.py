from types import SimpleNamespace

import pytest

from engine.apply import Engine
from engine.settings import Settings
from stepchord.servers.programs import redis_server
from tests.flower.serving import options  # noqa: F401
from tests.flower.support import Client, basic
from tests.support.plant import Plant
from tests.support.servers import serving

PASSWORD = "s3cret-of-redis"


@pytest.fixture(scope="package")
def _quiet_engine(tmp_path_factory):
    with serving(redis_server, tmp_path_factory.mktemp("quiet")) as redis:
        yield Engine(Settings(redis_url=redis.url))


@pytest.fixture
def engine(_quiet_engine):
    """On an empty Redis that no process serves."""
    _quiet_engine.db.redis.flushall()
    return _quiet_engine


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A worker and Flower, with a login and a prefix, on a Redis with a password."""
    directory = tmp_path_factory.mktemp("flower")
    with serving(redis_server, directory / "redis") as redis:
        redis.stop()
        with (directory / "redis" / "redis.conf").open("a") as config:
            config.write(f"\nrequirepass {PASSWORD}\n")
        redis.start()
        redis.url = redis.url.replace("//", f"//:{PASSWORD}@")
        no_broker = SimpleNamespace(url="")
        with Plant(redis, no_broker, directory, flower_login="ann:pw") as plant:
            plant.environment |= {"FLOWER_URL_PREFIX": "plant", "FLOWER_INSPECT_TIMEOUT": "300"}
            for child in [plant.spawn("worker"), plant.spawn("flower")]:
                child.wait_ready()
            plant.engine = Engine(plant.settings)
            yield plant


@pytest.fixture
def flower(site):
    return Client(site.settings.flower_port, "/plant", basic("ann:pw"))
