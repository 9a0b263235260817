import pytest

from tests.formats.scene import STATION
from tests.live.conftest import equipment, inside, mes, site  # noqa: F401


@pytest.fixture
def station():
    return STATION
