import os

import pytest

from store.archive.database import Archive
from store.archive.location import default_url
from tests.archive.postgresql import PostgreSQL, programs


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


@pytest.fixture(params=["sqlite", "postgresql"])
def archive_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return default_url(tmp_path)
    return request.getfixturevalue("postgresql").new_database()


@pytest.fixture
def archive(archive_url):
    """An archive of each kind, with its tables and nothing in them."""
    opened = Archive(archive_url, create=True)
    opened.migrate()
    yield opened
    opened.close()
