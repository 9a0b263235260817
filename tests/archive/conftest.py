import os
from contextlib import ExitStack, closing

import pytest

from stepchord.servers.programs import redis_server
from store.archive.database import Archive
from store.archive.location import default_url
from store.redis.connection import connect
from tests.archive.postgresql import PostgreSQL, programs
from tests.archive.rig import Rig
from tests.support.servers import serving


def require_postgresql():
    if not programs():
        reason = "needs PostgreSQL, not installed here"
        if os.environ.get("CI"):
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)


@pytest.fixture(scope="session")
def postgresql():
    """A server shared by the tests of this process."""
    require_postgresql()
    with PostgreSQL() as server:
        yield server


ON_SQLITE = pytest.mark.parametrize("archive_url", ["sqlite"], indirect=True)
"""For a test of what does not depend on the database."""


@pytest.fixture(params=["sqlite", "postgresql"])
def archive_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return default_url(tmp_path)
    return request.getfixturevalue("postgresql").emptied_database()


@pytest.fixture
def archive(archive_url):
    """An archive of each kind, with its tables and nothing in them."""
    opened = Archive(archive_url, create=True)
    opened.migrate()
    yield opened
    opened.close()


@pytest.fixture(scope="session")
def archive_redis(tmp_path_factory):
    """A Redis for these tests alone, since a registration changes what every commit writes."""
    with serving(redis_server, tmp_path_factory.mktemp("redis")) as server:
        yield server.url


@pytest.fixture
def rig_with(archive_redis, archive_url):
    """Makes a `Rig` with further settings, on an empty Redis. No archive has registered yet."""
    with connect(archive_redis) as redis:
        redis.flushall()
    with ExitStack() as stack:

        def make(archive_url=archive_url, **settings):
            return stack.enter_context(closing(Rig(archive_redis, archive_url, **settings)))

        yield make


@pytest.fixture
def rig(rig_with):
    """A `Rig` whose archive has registered, and has taken over."""
    return rig_with().register().copy()
