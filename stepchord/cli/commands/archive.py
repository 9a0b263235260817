from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import click
from redis import RedisError

from engine.settings import PREFIX, Settings
from graph.clock import timestamp, wall_time
from graph.names import quote
from stepchord.cli.common import read_settings
from stepchord.cli.via_mqtt import with_own_servers
from stepchord.terminal import counted, plain, say
from store.archive import backlog, registration
from store.archive.feed import readings_in
from store.archive.location import ArchiveError
from store.monitoring import presence
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.format import Damaged, NewerFormat


@click.group("archive")
def command() -> None:
    """Prune the archive, or say which one Redis keeps entries for."""


def _date(_context: object, _option: object, text: str) -> int:
    try:
        given = datetime.fromisoformat(text)
        wall = wall_time(given if given.tzinfo else given.replace(tzinfo=UTC))
        timestamp(wall)
    except (ValueError, OverflowError):
        example = "2026-01-31 or 2026-01-31T06:00Z"
        raise click.BadParameter(f"must be a date, as in {example}, not {quote(text)}") from None
    return wall


@command.command()
@click.option(
    "--before",
    required=True,
    metavar="DATE",
    callback=_date,
    help="A date, or a date and time. It is UTC, unless it has an offset.",
)
@click.option("--dry-run", is_flag=True, help="Only say how many jobs that would delete.")
def prune(before: int, dry_run: bool) -> None:
    """Delete the jobs that ended before a date.

    Each goes with its journal, materials and readings, and that cannot be undone. A job that has
    not finished is never deleted.
    """
    from store.archive import pruning

    with _plant() as (settings, db):
        archive = registration.find_archive(db.redis, settings.archive, settings.data_dir)
        if not archive:
            raise click.ClickException(f"no archive is known here; set {PREFIX}ARCHIVE_URL")
        with closing(archive):
            count = (pruning.count_old if dry_run else pruning.prune)(archive, before)
    did = "would delete" if dry_run else "deleted"
    say(f"{did} {counted(count, 'job')} from before {timestamp(before)} in {archive.place}")


@command.command()
def attach() -> None:
    """Register the archive at STEPCHORD_ARCHIVE_URL in Redis.

    An archiver does this by itself, unless another archive has registered. The entries that wait
    for that one go to this one.
    """
    from store.archive.database import Archive

    with _plant() as (settings, db):
        if not settings.archive:
            raise click.ClickException(f"set {PREFIX}ARCHIVE_URL to the archive that is meant")
        with closing(Archive(settings.archive, create=True)) as archive:
            archive.migrate()
            kept = readings_in(settings.archive_buffer_mb)
            registration.register(db, archive.identity(), archive.place, kept)
    say(f"Redis keeps its entries for {archive.place}; `stepchord bridge archiver` copies them")


@command.command()
@click.option("--force", is_flag=True, help="Do it even if entries wait, and drop those.")
def detach(force: bool) -> None:
    """Have Redis keep nothing more for an archive. The archive itself stays as it is.

    Stop the archiver first, or it registers again.
    """
    with _plant() as (_, db):
        if not (lag := backlog.lag(db)):
            say("no archive has registered, so Redis keeps nothing for one")
            return
        if not force:
            _require_nothing_lost(db, lag)
        registration.detach(db)
    dropped = f"; entries dropped: {waiting:,}" if (waiting := lag.journal + lag.readings) else ""
    say(f"Redis keeps nothing more for {lag.place}{dropped}")


def _require_nothing_lost(db: Database, lag: backlog.Lag) -> None:
    for each in presence.recent(db.redis):
        if each.role == presence.ARCHIVER:
            raise click.ClickException(
                plain(f"an archiver runs on {each.host}, and would register again; ")
                + "stop it first, or start `stepchord up` with --no-archive"
            )
    if lag.journal:
        raise click.ClickException(
            plain(f"{lag.place} has yet to take entries of journals ({lag.journal:,}); ")
            + "run the archiver until it has caught up, or drop them with --force"
        )


@contextmanager
def _plant() -> Iterator[tuple[Settings, Database]]:
    """The settings and Redis, and failures in one line."""
    settings = with_own_servers(read_settings())
    try:
        with connect(settings.redis) as redis:
            yield settings, Database(redis, settings.record_ttl_seconds)
    except RedisError as error:
        remedy = f"start `stepchord up` in this directory, or set {PREFIX}REDIS_URL"
        raise click.ClickException(plain(f"Redis failed ({error}); {remedy}")) from None
    except (ArchiveError, Damaged, NewerFormat) as error:
        raise click.ClickException(plain(str(error))) from None
