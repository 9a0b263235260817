"""Whether the archive gets what happens, and how far it is behind."""

from collections.abc import Iterator

from engine.settings import PREFIX, Settings
from stepchord.doctor.findings import Finding, ok, problem, warning
from store.archive.backlog import Lag
from store.archive.location import ArchiveError
from store.archive.registration import find_archive
from store.monitoring import presence
from store.monitoring.presence import ARCHIVER
from store.redis.database import Database

_LAG_SECONDS = 60


def check_archive(db: Database, settings: Settings, lag: Lag | None) -> Iterator[Finding]:
    """A plant that has no archive, and names none, gets no finding."""
    if lag:
        yield _archiver(db, lag)
    elif settings.archive:
        text = "No archive has registered, so nothing is kept for it"
        yield problem("archive", f"{text}; start `stepchord bridge archiver`, and see its log")
    if lag and lag.overflowed:
        text = "More readings wait than there is room for, so the archive will get some thinned"
        yield warning("archive", f"{text}; {PREFIX}ARCHIVE_BUFFER_MB sets that room")
    if lag or settings.archive:
        yield from _database(db, settings)


def _archiver(db: Database, lag: Lag) -> Finding:
    text = f"{lag.place} is {lag.seconds:.1f} s behind"
    if waiting := lag.journal + lag.readings:
        text += f"; entries that wait in Redis: {waiting}, in {lag.bytes / 2**20:.1f} MiB"
    archivers = [each for each in presence.recent(db.redis) if each.role == ARCHIVER]
    if not archivers:
        remedy = "start `stepchord bridge archiver`, or run `stepchord archive detach`"
        return problem("archive", f"No archiver runs, so Redis grows. {text}; {remedy}")
    remedy = "see the log of `stepchord bridge archiver`"
    if all(each.waits_for for each in archivers):
        return problem("archive", f"The archiver cannot work, so Redis grows. {text}; {remedy}")
    if lag.seconds > _LAG_SECONDS:
        return warning("archive", f"{text}; if that does not fall, {remedy}")
    return ok("archive", text)


def _database(db: Database, settings: Settings) -> Iterator[Finding]:
    if not (archive := find_archive(db.redis, settings.archive, settings.data_dir)):
        return
    try:
        count = archive.entries_set_aside()
    except ArchiveError as error:
        yield problem("archive", f"It cannot be read from here, as {error}")
        return
    finally:
        archive.close()
    if count:
        text = f"Entries that could not be read, and are missing from their records: {count}"
        yield warning("archive", f"{text}; the table archive_set_aside has each, and the reason")
