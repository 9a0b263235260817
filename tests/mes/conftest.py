import pytest

from tests.live.conftest import equipment, site  # noqa: F401
from tests.mes.support import one_command
from tests.support.wire import Mes


@pytest.fixture
def mes(plant, station):
    """The MES of a station that has the Work Master `work`."""
    with Mes(plant.settings.mqtt, station) as mes:
        mes.store_recipe("work", one_command())
        yield mes
