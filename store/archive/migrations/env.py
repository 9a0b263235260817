"""Alembic runs this file to apply the migrations."""

from alembic import context

from store.archive.database import VERSION_TABLE

if hasattr(context, "config"):  # It has none if the file is merely imported.
    context.configure(context.config.attributes["connection"], version_table=VERSION_TABLE)
    context.run_migrations()
