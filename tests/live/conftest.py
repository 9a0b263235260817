import pytest

from tests.support.inside import Inside
from tests.support.wire import Equipment, Mes


@pytest.fixture
def site(request):
    """The test's own plant if it asks for one, else the shared one."""
    return request.getfixturevalue("own_plant" if "own_plant" in request.fixturenames else "plant")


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
