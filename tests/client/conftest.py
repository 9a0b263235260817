import pytest

from stepchord import MesClient
from tests.client.support import MASTERS


@pytest.fixture
def mes(plant, station):
    with MesClient(plant.settings.mqtt, station, timeout=30) as client:
        client.configure("workmaster", MASTERS)
        yield client
