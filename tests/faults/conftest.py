import pytest

from tests.faults.forks import ForkedPlant
from tests.live.conftest import equipment, inside, mes  # noqa: F401


@pytest.fixture
def site(own_redis, own_broker, tmp_path):
    """Its servers run; the test starts the roles that it wants."""
    with ForkedPlant(own_redis, own_broker, tmp_path, sweep_seconds=0.1) as plant:
        yield plant
