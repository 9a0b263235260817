import pytest

from tests.faults.forks import ForkedPlant
from tests.support.inside import Inside
from tests.support.wire import Equipment, Mes


@pytest.fixture
def site(own_redis, own_broker, tmp_path):
    """Its servers run; the test starts the roles that it wants."""
    with ForkedPlant(own_redis, own_broker, tmp_path, sweep_seconds=0.1) as plant:
        yield plant


@pytest.fixture
def mes(site, station):
    with Mes(site.settings.mqtt, station) as peer:
        yield peer


@pytest.fixture
def equipment(site, station):
    with Equipment(site.settings.mqtt, station) as peer:
        yield peer


@pytest.fixture
def inside(site, station):
    return Inside(site, station)
