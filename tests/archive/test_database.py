"""Opening the archive, and its migrations."""

import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from engine.settings import ACCESS, Settings, SettingsError
from stepchord.servers.ports import free_port
from store.archive import tables
from store.archive.database import VERSION_TABLE, Archive
from store.archive.location import ArchiveError, default_url, file_of
from tests.archive.postgresql import PASSWORD, USER


def url_of(**settings):
    named = {f"STEPCHORD_ARCHIVE_{name.upper()}": str(text) for name, text in settings.items()}
    assert all(name.startswith(ACCESS) for name in named)
    return Settings.from_environment(named).archive


def test_the_migrations_make_the_tables_and_a_newer_archive_is_refused(archive):
    with archive.writing() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []
        connection.exec_driver_sql(f"UPDATE {VERSION_TABLE} SET version_num = '0099'")
    for use in archive.migrate, archive.identity, archive.writing().__enter__:
        with pytest.raises(ArchiveError, match=r"newer Stepchord .*upgrade this process"):
            use()


@pytest.mark.slow
def test_several_may_migrate_at_once(archive_url):
    program = (
        "import sys, store.archive.migrations; from store.archive.database import Archive; "
        "archive = Archive(sys.argv[1], create=True); print(flush=True); input(); "
        "archive.migrate(); print(archive.identity())"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    others = [
        subprocess.Popen([sys.executable, "-c", program, archive_url], **pipes) for _ in "abc"
    ]
    for each in others:
        each.stdout.readline()
    for each in others:
        each.stdin.write(b"\n"), each.stdin.flush()
    assert len({each.communicate()[0] for each in others}) == 1
    assert [each.returncode for each in others] == [0, 0, 0]


def test_a_new_file_that_another_has_locked_is_waited_for(tmp_path):
    other = sqlite3.connect(tmp_path / "archive.sqlite", check_same_thread=False)
    other.execute("BEGIN IMMEDIATE")
    threading.Timer(0.1, other.close).start()
    with closing(Archive(default_url(tmp_path), create=True)) as archive:
        archive.migrate()
        assert archive.identity()


def test_a_reader_makes_no_file_and_a_foreign_file_is_left_alone(tmp_path):
    file = file_of(url := default_url(tmp_path))
    with pytest.raises(ArchiveError, match="unable to open"):
        Archive(url).identity()
    assert not file.exists()
    file.write_text(text := "not a database, " * 100)
    with pytest.raises(ArchiveError, match="not a database"):
        Archive(url, create=True).migrate()
    assert file.read_text() == text


@pytest.mark.slow
def test_postgresql_says_what_is_wrong_and_never_the_password(postgresql, tmp_path):
    (secret := tmp_path / "secret").write_text(PASSWORD + "\n")
    postgresql.emptied_database()
    server = f"{USER}@127.0.0.1:{postgresql.port}"
    for url, cause in (
        (url_of(url=f"postgres://{server}/postgres", password_file=secret), "has no tables yet"),
        (url_of(url=f"postgresql://{server}/postgres?password={PASSWORD}%40"), "authentication"),
        (url_of(url=postgresql.url("absent")), "does not exist"),
        (url_of(url=postgresql.url() + "?sslmood=1"), "sslmood"),
        (url_of(url=f"postgresql://u:{PASSWORD}@127.0.0.1:{free_port()}/x"), "refused"),
        (postgresql.new_database("ENCODING LATIN1 TEMPLATE template0"), "UTF8, not LATIN1"),
    ):
        with closing(Archive(url)) as archive, pytest.raises(ArchiveError, match=cause) as raised:
            archive.identity()
        assert PASSWORD not in str(raised.value) + archive.place


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"url": "mysql://u:s3cret@host/db"}, "must look like"),
        ({"url": "postgresql://u:s3/cret@host/db"}, "percent-encoded"),
        ({"url": "postgresql://u:12?s3cret@host/db"}, "percent-encoded"),
        ({"url": "postgresql://u:s3cret#@host/db"}, "percent-encoded"),
        ({"url": "sqlite://"}, "must look like"),
        ({"url": "sqlite:///:memory:"}, "must name a file"),
        ({"url": "sqlite:///a", "password": "s3cret"}, "PostgreSQL server"),
        ({"url": "postgresql://u:s3cret@host/db", "password": "s3cret"}, "keep one"),
    ],
)
def test_a_wrong_setting_is_refused_without_being_quoted(settings, cause):
    with pytest.raises(SettingsError, match=cause) as raised:
        url_of(**settings)
    assert "cret" not in str(raised.value)


@pytest.mark.slow
def test_other_roles_import_no_database_library():
    modules = "bridges.roles, stepchord.doctor.examination, stepchord.cli.commands.archive"
    program = (
        f"import sys, {modules}; sys.exit(bool({{'sqlalchemy', 'psycopg'}} & {{*sys.modules}}))"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
