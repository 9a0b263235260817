"""Redis and the archive as one source of runs.

Redis's copy of a run is never the older, so it is used wherever there is one. The archive adds the
runs and the notes that Redis no longer has. If one of the two cannot be read, the other is used
alone, and `warnings` says so.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from redis import RedisError

from engine.settings import PREFIX, Settings
from graph.job.run import Run
from stepchord.operating.job import state_text
from store.archive import waiting
from store.archive.location import ArchiveError, file_of
from store.archive.registration import Registration, find_archive, registered
from store.monitoring import overview
from store.redis.database import Database
from store.redis.format import Damaged

if TYPE_CHECKING:
    from store.archive.database import Archive
    from store.archive.queries import Reader

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Found:
    run: Run
    archived: bool = False
    """Whether it comes from the archive or from what waits for that, and not from its own keys."""
    fate: str = ""
    """`Lost` or `Discarded`, if Redis no longer has it although it had not ended."""

    @property
    def state_text(self) -> str:
        return self.fate or state_text(self.run)


class Sources:
    """Make one for each request, because it does not try a store again that has failed.

    Without `settings` it reads only Redis. `opened` keeps the archive's connections, by its place,
    from one request to the next.
    """

    def __init__(
        self,
        db: Database,
        settings: Settings | None = None,
        opened: "dict[str, Archive] | None" = None,
    ) -> None:
        self.db, self._settings, self._opened = db, settings, {} if opened is None else opened
        self.warnings: list[str] = []
        self.redis_error: RedisError | None = None
        self.archive_failed = False

    @classmethod
    def of(cls, source: "Source") -> "Sources":
        return source if isinstance(source, Sources) else cls(source)

    @cached_property
    def registration(self) -> Registration | None:
        try:
            return None if self.redis_error else registered(self.db.redis)
        except (RedisError, Damaged):
            return None

    @cached_property
    def expired(self) -> dict[str, Run]:
        """The runs that have expired while they still wait for the archiver."""
        return self.from_redis({}, waiting.expired_runs) if self.registration else {}

    @cached_property
    def archive(self) -> "Archive | None":
        """Looking for it imports SQLAlchemy only if there is one."""
        if not (settings := self._settings):
            return None
        if found := find_archive(self.db.redis, settings.archive, settings.data_dir):
            return self._opened.setdefault(found.place, found)
        if self.registration:
            place = self.registration.place
            remedy = "is not on this machine" if file_of(place) else f"needs {PREFIX}ARCHIVE_URL"
            self._without_archive(f"the archive {place} {remedy}")
        return None

    def from_redis(self, otherwise: T, read: Callable[[Database], T]) -> T:
        """Call `read` with the database. Its failure is raised only if no archive can stand in."""
        if self.redis_error is None:
            try:
                return read(self.db)
            except RedisError as error:
                if self.archive is None or self.archive_failed:
                    raise
                self.redis_error = error
                self.warnings.append(f"Redis failed ({error}), so this is what the archive has")
        return otherwise

    def from_archive(self, otherwise: T, read: "Callable[[Reader], T]") -> T:
        """Call `read` with a reader of one moment of the archive, if that can be had."""
        if self.archive is None or self.archive_failed:
            return otherwise
        from store.archive.queries import Reader

        try:
            with self.archive.reading() as connection:
                return read(Reader(connection))
        except ArchiveError as error:
            if self.redis_error:
                raise RedisError(f"{self.redis_error}; and {error}") from None
            self._without_archive(str(error))
            return otherwise

    def runs(self, run_ids: Collection[str]) -> dict[str, Found]:
        """These runs, in this order. One that neither store has is left out."""
        live: dict[str, Run] = self.from_redis({}, lambda db: overview.read_runs(db, run_ids)[1])
        found = {run_id: Found(run) for run_id, run in live.items()}
        for run_id in run_ids:
            if run_id not in live and run_id in self.expired:
                found[run_id] = Found(self.expired[run_id], True)
        if others := [each for each in run_ids if each not in found]:
            archived = self.from_archive(None, lambda archive: archive.runs(others)) or {}
            for run_id, (run, discarded) in archived.items():
                lost = run.open and self.redis_error is None
                found[run_id] = Found(run, True, "Discarded" if discarded else "Lost" * lost)
        return {each: found[each] for each in run_ids if each in found}

    def run(self, run_id: str) -> Found | None:
        return self.runs([run_id]).get(run_id)

    def close(self) -> None:
        for archive in self._opened.values():
            archive.close()

    def _without_archive(self, why: str) -> None:
        self.archive_failed = True
        self.warnings.append(f"{why}; this is only what Redis has")


Source = Sources | Database
"""A database alone stands for Redis without an archive."""
