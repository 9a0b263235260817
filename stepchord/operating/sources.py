from dataclasses import dataclass
from typing import Any

from graph.job.notes import JournalEntry
from graph.job.run import Run
from store.jobs.journal import read_journal
from store.jobs.runs import load_order
from store.jobs.series import Series, read_series
from store.monitoring import overview
from store.redis.database import Database


@dataclass(frozen=True, slots=True)
class JobData:
    read_at: int
    run: Run
    order: dict[str, Any] | None
    journal: list[JournalEntry]
    series: Series
    lacks: tuple[str, ...] = ()


class Sources:
    def __init__(self, db: Database) -> None:
        self.db = db

    @classmethod
    def of(cls, source: "Source") -> "Sources":
        return source if isinstance(source, Sources) else cls(source)

    def data(self, run_id: str) -> JobData | None:
        now, runs = overview.read_runs(self.db, [run_id])
        if (run := runs.get(run_id)) is None:
            return None
        kept = [entry for entry in read_journal(self.db, run.id) if entry.number <= run.notes]
        return JobData(now.wall, run, load_order(self.db, run.id), kept, read_series(self.db, run))


Source = Sources | Database
