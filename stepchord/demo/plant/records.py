"""Keeping the demo's batch records, in a new folder that outlasts its servers' data."""

from contextlib import closing
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp

from engine.settings import Settings
from graph.job.run import Run
from stepchord.operating.record import export
from stepchord.operating.sources import Sources
from store.redis.database import Database


class Records:
    def __init__(self, db: Database, settings: Settings) -> None:
        self._db = db
        self._settings = settings

    @cached_property
    def _folder(self) -> Path:
        return Path(mkdtemp(prefix="stepchord-records-"))

    def write(self, run: Run) -> Path:
        """The file is not named after the job, since anybody may choose a job's id."""
        file = self._folder / f"{run.station}-batch-{run.serial}.html"
        with closing(Sources(self._db, self._settings)) as sources:
            file.write_bytes(export(sources, run.id, "html"))
        return file
