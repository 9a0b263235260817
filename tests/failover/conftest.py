import pytest

from tests.faults.forks import ForkedPlant
from tests.live.conftest import equipment, inside, mes  # noqa: F401
from tests.support.replicated import MASTER, Replicated


@pytest.fixture
def redises(tmp_path):
    with Replicated(tmp_path) as replicated:
        yield replicated.start()


@pytest.fixture
def site(request, own_broker, tmp_path):
    """With Sentinels if the test asks for `redises`. The test starts the roles."""
    if "redises" in request.fixturenames:
        redis, settings = request.getfixturevalue("redises"), {"redis_master": MASTER}
    else:
        redis, settings = request.getfixturevalue("own_redis"), {}
    with ForkedPlant(redis, own_broker, tmp_path, sweep_seconds=0.1, **settings) as plant:
        yield plant
