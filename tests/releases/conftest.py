import pytest

from tests.live.conftest import equipment, inside, mes, site  # noqa: F401
from tests.releases.installing import RELEASES, install


@pytest.fixture(scope="session", params=RELEASES, ids=lambda commit: commit[:7])
def release(request):
    return install(request.param, request.config.cache.mkdir(f"release-{request.param[:7]}"))
