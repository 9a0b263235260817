"""Running the archiver. It keeps nothing of its own, so after any failure it starts afresh.

It takes no lease, because it must be able to empty a Redis that is too full to give one. A second
archiver for the same archive is harmless: their transactions take turns, and repeats are known.
"""

import logging
import signal
import threading
import time
from contextlib import suppress

from redis import RedisError

from bridges.archiver.copying import copy_next
from bridges.archiver.takeover import take_over
from bridges.archiver.writer import StartAfresh, Writer
from engine.settings import PREFIX, Settings
from graph.copying import replace
from store.archive.database import Archive
from store.archive.feed import readings_in
from store.archive.location import ArchiveError
from store.archive.registration import Registration, register
from store.monitoring import presence
from store.monitoring.presence import ARCHIVER, Presence
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.format import NewerFormat

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_RETRY_SECONDS = 0.5
_CHECK_SECONDS = 2.0
"""How often it makes sure of the archive while there is nothing to copy."""


def run_archiver(settings: Settings) -> int:
    if not settings.archive:
        log.error(
            "%sARCHIVE_URL must name the archive, as in sqlite:////data/archive.sqlite or "
            "postgresql://user@host/database",
            PREFIX,
        )
        return 2
    logging.getLogger("alembic").setLevel(logging.WARNING)
    archiver = Archiver(settings)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: archiver.stopping.set())
    archiver.run()
    return 0


class Archiver:
    def __init__(self, settings: Settings) -> None:
        self.stopping = threading.Event()
        self._readings_kept = readings_in(settings.archive_buffer_mb)
        self._db = Database(connect(settings.redis), settings.record_ttl_seconds)
        self._archive = Archive(settings.archive, create=True)
        self._presence = Presence(ARCHIVER, waits_for=presence.START)
        self._announcing = threading.Lock()
        self._last_turn = time.monotonic()
        self._last_said = ""

    def run(self) -> None:
        heartbeat = threading.Thread(target=self._keep_announcing, daemon=True)
        heartbeat.start()
        while self._should_continue():
            try:
                self._serve()
            except (ArchiveError, NewerFormat, StartAfresh) as error:
                self._wait(str(error))
            except RedisError as error:
                self._wait(f"Redis is not available: {error}")
            except Exception as error:
                self._wait(f"starting afresh after {error!r}", unexpected=True)
        heartbeat.join()
        self._archive.close()
        with suppress(RedisError):
            presence.withdraw(self._db.redis, self._presence)

    def connect(self) -> Writer:
        """Bring the archive's tables up to date, and register it."""
        archive = self._archive
        archive.migrate()
        identity = archive.identity()

        def check(old: Registration) -> None:
            self._require_free(old, identity)

        registration = register(self._db, identity, archive.place, self._readings_kept, check)
        return Writer(self._db, archive, registration)

    def _serve(self) -> None:
        writer = self.connect()
        copy_next(writer)
        self._announce(waits_for="")
        log.info("ready: copying to %s", self._archive.place)
        self._last_said, check_at = "", 0.0
        while self._should_continue():
            if time.monotonic() >= check_at:
                if not writer.has_taken_over():
                    self._take_over(writer)
                check_at = time.monotonic() + _CHECK_SECONDS
            if not copy_next(writer).more:
                self.stopping.wait(_POLL_SECONDS)

    def _take_over(self, writer: Writer) -> None:
        done = 0
        for done in take_over(writer):  # noqa: B007
            if not self._should_continue():
                return
        log.info("has taken over what Redis holds; jobs: %d", done)

    def _require_free(self, old: Registration, identity: str) -> None:
        """Entries go to one archive only, so this one must not take those of another.

        It may take the place of itself after a move, and of one that was emptied.
        """
        same_archive, same_place = old.archive == identity, old.place == self._archive.place
        if not (same_archive or same_place):
            raise ArchiveError(
                f"Redis keeps its entries for another archive, {old.place}; name that one in "
                f"{PREFIX}ARCHIVE_URL, or give them to this one with `stepchord archive attach`"
            )
        working = [each for each in presence.alive(self._db.redis) if each.role == ARCHIVER]
        if working and not (same_archive and same_place):
            raise ArchiveError(f"the archiver on {working[0].host} is copying to {old.place}")

    def _wait(self, reason: str, *, unexpected: bool = False) -> None:
        self._archive.close()
        self._announce(waits_for=presence.START)
        if reason != self._last_said:
            log.warning("waiting: %s", reason, exc_info=unexpected)
        self._last_said = reason
        self.stopping.wait(_RETRY_SECONDS)

    def _should_continue(self) -> bool:
        self._last_turn = time.monotonic()
        return not self.stopping.is_set()

    def _keep_announcing(self) -> None:
        """Send heartbeats from a thread, so that slow work loses none. A hang ends them."""
        while not self.stopping.is_set():
            if time.monotonic() - self._last_turn < presence.HUNG_SECONDS:
                self._announce()
            self.stopping.wait(presence.HEARTBEAT_SECONDS)

    def _announce(self, waits_for: str | None = None) -> None:
        with self._announcing, suppress(RedisError):
            old = self._presence
            if waits_for is not None and waits_for != old.waits_for:
                self._presence = replace(old, waits_for=waits_for)
                presence.withdraw(self._db.redis, old)
            presence.announce(self._db.redis, self._presence)
