import pytest

from engine.apply import Engine
from engine.settings import Settings
from tests.live.conftest import equipment, inside, mes, site  # noqa: F401
from tests.races.dates import Date
from tests.support.plant import environment_with
from tests.support.servers import serving


@pytest.fixture
def engine(redis_url):
    """On a Redis that no role works on."""
    return Engine(Settings.from_environment(environment_with(redis_url=redis_url)))


@pytest.fixture
def date(tmp_path):
    """The date of `dated_redis`."""
    return Date(tmp_path / "redis-date")


@pytest.fixture
def dated_redis(date, tmp_path):
    with serving(date.redis_server, tmp_path / "redis") as server:
        yield server
