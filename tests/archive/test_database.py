from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from store.archive import tables
from store.archive.database import VERSION_TABLE


def test_the_migrations_make_the_tables_that_the_code_uses(archive):
    with archive.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []
