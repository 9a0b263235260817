"""What every trend of a batch is drawn against: its time, its steps and its interruptions."""

from collections import defaultdict
from dataclasses import dataclass

from stepchord.operating.directions import isolated
from stepchord.operating.job_data import FATES
from stepchord.operating.record.contents import BatchRecord, wall

_OFTEN = 5
"""A step with more visits than this is drawn as one stretch, with the others of its loop."""


@dataclass(frozen=True, slots=True)
class Stretch:
    start: int
    end: int
    label: str
    lane: int = 0


@dataclass(frozen=True, slots=True)
class Marks:
    start: int
    end: int
    steps: tuple[Stretch, ...]
    """Steps that were active at once are in different lanes."""
    interruptions: tuple[Stretch, ...]


def marks_of(record: BatchRecord, started: str) -> Marks:
    start = wall(started)
    last = record.exported if record.state not in FATES else _last_heard(record, started)
    end = max(start + 1, wall(record.ended or last))
    interruptions = (
        Stretch(at, end if each.seconds is None else at + round(each.seconds * 1000), each.kind)
        for each in record.deviations
        if each.kind in ("hold", "pause")
        for at in [wall(each.time)]
    )
    return Marks(start, end, _in_lanes(_stretches(record, start, end)), tuple(interruptions))


def _last_heard(record: BatchRecord, started: str) -> str:
    """The last time at which anything is known of a job that will never end."""
    readings = (point.time for trend in record.trends for point in trend.points[-1:])
    return max([started, *(line.time for line in record.journal[-1:]), *readings])


def _stretches(record: BatchRecord, start: int, end: int) -> list[Stretch]:
    """The visits of the job's own steps. A sub-recipe's lie within the step that calls it."""
    visits = defaultdict(list)
    for step in record.steps:
        if not step.sub_recipe:
            since, until = wall(step.start) if step.start else start, step.end
            visits[step.step].append(Stretch(since, wall(until) if until else end, step.step))
    single = [visit for each in visits.values() if len(each) <= _OFTEN for visit in each]
    loops: list[Stretch] = []
    for each in visits.values():
        if len(each) > _OFTEN:
            whole = Stretch(
                each[0].start, each[-1].end, f"{isolated(each[0].label)} ({len(each)}\u00d7)"
            )
            if loops and whole.start < loops[-1].end:
                last = loops.pop()
                whole = Stretch(
                    last.start, max(last.end, whole.end), f"{last.label}, {whole.label}"
                )
            loops.append(whole)
    return sorted(single + loops, key=lambda each: (each.start, each.end))


def _in_lanes(stretches: list[Stretch]) -> tuple[Stretch, ...]:
    free_from: dict[int, int] = {}
    placed = []
    for each in stretches:
        lane = next((lane for lane, at in free_from.items() if at <= each.start), len(free_from))
        free_from[lane] = each.end
        placed.append(Stretch(each.start, each.end, each.label, lane))
    return tuple(placed)
