import pytest

from stepchord.processes.roles import ROLES
from stepchord.servers.programs import mqtt_server, redis_server
from tests.limits.caps import cap
from tests.live.conftest import equipment, inside, mes  # noqa: F401
from tests.support.plant import Plant
from tests.support.servers import serving

CPU_SECONDS = 300


@pytest.fixture(scope="module")
def capped_plant(tmp_path_factory):
    """Each role is capped as it starts, so what it forks is capped too."""
    directory = tmp_path_factory.mktemp("capped")
    with (
        serving(redis_server, directory / "redis") as redis,
        serving(mqtt_server, directory / "mqtt") as broker,
        Plant(redis, broker, directory) as plant,
    ):
        for role in ROLES:
            cap(plant.spawn(role).pid, CPU_SECONDS)
        for child in plant.children:
            child.wait_ready()
        yield plant


@pytest.fixture
def site(capped_plant):
    yield capped_plant
    for child in capped_plant.children:
        assert child.running
        assert "MemoryError" not in capped_plant.log(child.name)
