"""The shape of every stored class, by the path of each field, and what would break old records."""

from typing import Any

from msgspec import inspect

from bridges.mes.answers import Answer
from graph.chart.recipe import Recipe
from graph.job.effects import StepRecord
from graph.job.run import Run
from graph.resources.register import Resource, Waiter
from graph.station.acceptance import WorkMaster
from graph.station.station import Station
from store.jobs.index import Listing
from store.jobs.outbox import Outgoing
from store.jobs.series import Series
from store.jobs.stored_notes import StoredNote
from store.monitoring.devices import LastReport
from store.monitoring.presence import Presence
from store.redis.clock import ClockReading
from store.stations.changes import Change
from store.stations.notices import Notice
from store.stations.run_always import RunAlwaysEntry

STORED = (
    *(Answer, Change, Listing, StoredNote, Notice, Outgoing, Presence, ClockReading),
    *(Recipe, RunAlwaysEntry, Run, Series, Station, StepRecord, WorkMaster, LastReport),
    *(Resource, Waiter),
)
FIRST_NAMES = {ClockReading: "Reading", RunAlwaysEntry: "Resident", StoredNote: "Note"}
"""A class's name is not stored, but the released shapes list it under the name it had then."""
REQUIRED = "required"
_ANY = "Any"


def shape_of(*classes):
    """For each path, the kinds of value that it takes, and `REQUIRED` if it has no default."""
    shape: dict[str, Any] = {}
    for each in classes:
        name = FIRST_NAMES.get(each, each.__name__)
        _walk(inspect.type_info(each), name, shape, ())
    return {path: sorted(words) for path, words in sorted(shape.items())}


def _walk(kind, path, shape, within):
    words = shape.setdefault(path, set())
    if isinstance(kind, inspect.UnionType):
        for each in kind.types:
            _walk(each, path, shape, within)
        return
    if isinstance(kind, inspect.EnumType):
        words.update(repr(member.value) for member in kind.cls)
        return
    as_object = isinstance(kind, inspect.StructType) and not kind.array_like  # As a dataclass is.
    words.add("Dataclass" if as_object else type(kind).__name__.removesuffix("Type"))
    if hasattr(kind, "fields") and kind.cls not in within:
        by_place = isinstance(kind, inspect.NamedTupleType) or getattr(kind, "array_like", False)
        for place, field in enumerate(kind.fields):
            inner = f"{path}.{f'{place}:' if by_place else ''}{field.encode_name}"
            _walk(field.type, inner, shape, (*within, kind.cls))
            if field.required:
                shape[inner].add(REQUIRED)
    for part, mark in (("key_type", "{key}"), ("value_type", "{}"), ("item_type", "[]")):
        if hasattr(kind, part):
            _walk(getattr(kind, part), path + mark, shape, within)
    for place, item in enumerate(getattr(kind, "item_types", ())):
        _walk(item, f"{path}[{place}]", shape, within)


def breaks(old, new):
    for path, words in old.items():
        if path not in new:
            yield f"{path} is gone, so what old records have there would be lost"
        elif _ANY not in new[path] and (lost := set(words) - {REQUIRED, *new[path]}):
            yield f"{path} no longer takes {', '.join(sorted(lost))}"
    for path, words in new.items():
        if REQUIRED in words and path not in old and path.rpartition(".")[0] in old:
            yield f"{path} is new, and has no default"
        elif REQUIRED in words and path in old and REQUIRED not in old[path]:
            yield f"{path} has lost its default"
