"""What a live page needs of a job's past. The page asks once, and then only for what is new."""

import re
from dataclasses import dataclass
from itertools import takewhile

from graph.chart.routes import Kind
from graph.expressions import heads, pick
from graph.expressions.paths import PATH_PATTERN, split
from graph.job.notes import PlaceLeft, VariablesSet
from graph.job.run import Run
from graph.job.scope import Scope
from graph.job.visit import Ending
from graph.names import fold, quote
from stepchord.console.handler import Handler, refuse
from stepchord.operating.directions import isolated
from stepchord.operating.history import Timeline, timeline_of
from stepchord.operating.job_data import job_data
from stepchord.operating.sources import Sources
from store.jobs.journal import read_journal
from store.jobs.series import read_series
from store.jobs.thinning import Point, thin
from store.monitoring import recent_notes
from store.monitoring.overview import read_run
from store.redis.database import Database

TREND_MS = 3_600_000
TREND_POINTS = 800


@dataclass(frozen=True, slots=True)
class Passed:
    visit: str
    step: str
    """Its name, after the label of its sub-recipe."""
    sub_recipe: str
    """The id of its scope, or empty text in the job's own chart."""
    ending: Ending


def passed(db: Database, run_id: str, after: str) -> list[Passed]:
    """The latest visit of each step that was left since the visit `after`, newest first."""
    if (run := read_run(db, run_id)) is None:
        return []
    notes = recent_notes.backwards(db, run, PlaceLeft)
    left = (note for note in notes if isinstance(note, PlaceLeft) and note.place is Kind.STEP)
    latest: dict[str, Passed] = {}
    for note in takewhile(lambda note: note.visit != after, left):
        latest.setdefault(note.step, Passed(note.visit, note.step, note.sub_recipe, note.ending))
    return list(latest.values())


def trend(db: Database, run_id: str, scope_id: str, name: str) -> list[tuple[int, float | None]]:
    """The time and value of a signal's changes in the hour up to its last, with the one before.

    A value that is no number counts as unknown.
    """
    if (run := read_run(db, run_id)) is None or (scope := run.scopes.get(scope_id)) is None:
        return []
    series = read_series(db, run)
    own = {fold(t.name): t.points for t in series.traces if t.sub_recipe == scope.sub_recipe_id}
    for key, first in _first_values(db, run, scope).items():
        # In a partial series, a value without a trace may have changed unseen.
        if first.at <= own[key][0].at if own.get(key) else not series.partial:
            own[key] = [first, *own.get(key, ())]
    found = ((own[key], rest) for key, rest in heads(split(name)) if key in own)
    points, rest = next(found, ([], ()))
    too_old = sum(point.at < points[-1].at - TREND_MS for point in points)
    numbers = [Point(p.at, 0, _number(pick(p.value, rest))) for p in points[max(0, too_old - 1) :]]
    return [(point.at, point.value) for point in thin(numbers, TREND_POINTS)]


def replay(sources: Sources, run_id: str) -> Timeline | None:
    """The timeline, with isolates round the users' texts in its sentences."""
    data = job_data(sources, run_id)
    return timeline_of(data, isolated) if data else None


class PassedSteps(Handler):
    async def get(self) -> None:
        asked = self.exact("run"), self.exact("after", "")
        self.send(await self.off_loop(passed, self.engine.db, *asked))


class Trend(Handler):
    async def get(self) -> None:
        if not re.fullmatch(PATH_PATTERN, name := self.exact("name")):
            raise refuse(400, f"{quote(name)} is not a name as a condition would write it")
        asked = self.exact("run"), self.exact("scope"), name
        self.send(await self.off_loop(trend, self.engine.db, *asked))


def _first_values(db: Database, run: Run, scope: Scope) -> dict[str, Point]:
    """What a chart's variables were first set to. A series has only the changes that followed."""
    found: dict[str, Point] = {}
    for entry in read_journal(db, run.id):
        if isinstance(note := entry.note, VariablesSet) and note.sub_recipe == scope.sub_recipe_id:
            for name, value in note.values.items():
                found.setdefault(fold(name), Point(entry.at, entry.number, value))
    return found


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else None
