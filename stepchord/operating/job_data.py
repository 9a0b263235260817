"""All that is stored of one job, put together from Redis and the archive."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from time import time
from typing import Any

from graph.clock import timestamp
from graph.copying import replace
from graph.job.notes import JournalEntry
from graph.job.run import Run
from stepchord.operating.job import state_text
from stepchord.operating.sources import Found, Sources
from store.archive import waiting
from store.jobs.journal import read_journal
from store.jobs.runs import load_order
from store.jobs.series import Series, read_series
from store.redis.database import Database

FATES = {
    "Lost": "Redis lost the job before it ended, so this is as the archive last had it.",
    "Discarded": "The job was discarded as damaged, so this is as the archive last had it.",
}


@dataclass(frozen=True, slots=True)
class JobData:
    read_at: int
    run: Run
    order: dict[str, Any] | None
    journal: list[JournalEntry]
    """Its notes up to the run's last, without a hole. The first ones may be missing."""
    series: Series
    lacks: tuple[str, ...] = ()
    """A sentence for each thing that is missing, other than the journal's first notes."""
    superseded: list[JournalEntry] = field(default_factory=list)
    """Notes that only the archive has, since Redis went back to a time before them."""
    fate: str = ""
    """As in `Found`."""

    @property
    def state_text(self) -> str:
        return self.fate or state_text(self.run)


def job_data(sources: Sources, run_id: str) -> JobData | None:
    # The archive is read first, so that a note of which Redis knows nothing is one that it lost.
    archived = sources.from_archive(None, lambda archive: archive.journal(run_id))
    standing, superseded, set_aside = archived or ([], [], False)
    if (found := sources.run(run_id)) is None:
        return None
    live = None if found.archived else sources.from_redis(None, lambda db: _live(db, found.run))
    data = live or _archived(sources, found, standing)
    run, numbered = data.run, {entry.number: entry for entry in (*standing, *data.journal)}
    superseded += [e for e in standing if e.number > run.notes or numbered[e.number] != e]
    if len(_last_unbroken(numbered, run)) < run.notes and sources.registration:
        others, order = _waiting(sources, run_id)
        numbered = {entry.number: entry for entry in others} | numbered
        data = replace(data, order=order or data.order)
    journal, lacks = _last_unbroken(numbered, run), list(data.lacks)
    if superseded:
        lacks.append(f"Redis went back in time, and lost {len(superseded)} entries of the journal.")
    if set_aside:
        lacks.append("The archiver could not take some of the job's entries.")
    if sources.redis_error and run.open:
        lacks.append("Redis could not be read, so the job may have gone on since.")
    if sources.archive_failed and (len(journal) < run.notes or not live):
        lacks.append("The archive could not be read.")
    elif not live and run_id in sources.expired:
        lacks.append("Some of its readings may have yet to reach the archive.")
    return replace(data, journal=journal, lacks=tuple(lacks), superseded=superseded)


def _last_unbroken(numbered: dict[int, JournalEntry], run: Run) -> list[JournalEntry]:
    journal: list[JournalEntry] = []
    while entry := numbered.get(run.notes - len(journal)):
        journal.append(entry)
    return journal[::-1]


def _live(db: Database, run: Run) -> JobData:
    now, journal = db.clock.now().wall, read_journal(db, run.id)
    return JobData(now, run, load_order(db, run.id), journal, read_series(db, run))


def _waiting(sources: Sources, run_id: str) -> waiting.Past:
    """What waits for the archiver, with the notes that it has taken since we last looked."""
    past = sources.from_redis(waiting.Past([], None), lambda db: waiting.past_of(db, run_id))
    taken = sources.from_archive(None, lambda archive: archive.journal(run_id).standing)
    return past._replace(journal=[*(taken or ()), *past.journal])


def _archived(sources: Sources, found: Found, journal: list[JournalEntry]) -> JobData:
    """The archive may have later notes of a run than its record counts."""
    run = replace(found.run, notes=max([found.run.notes, *(e.number for e in journal[-1:])]))
    read = sources.from_archive(None, lambda a: (a.order(run.id), a.series(run.id), a.gaps(run.id)))
    order, series, gaps = read or (None, Series([], partial=True), [])
    lacks = tuple(_lacks(found, gaps))
    return JobData(round(time() * 1000), run, order, [], series, lacks, fate=found.fate)


def _lacks(found: Found, gaps: list[tuple[int, int]]) -> Iterator[str]:
    if found.fate:
        yield FATES[found.fate]
    if gaps:
        since, until = gaps[0][0], max(until for _, until in gaps)
        yield f"Some readings from {timestamp(since)} to {timestamp(until)} were thinned or lost."
