"""Checking a station file, or a Work Master's fields, as a station would when it gets them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from bridges.mes import schema
from bridges.mes.job_orders import RESOURCE_FIELDS, parameter_values
from bridges.mes.shapes import Record, as_it_is
from graph.chart.chart import Chart
from graph.job.lifecycle import Refusal
from graph.job.parameters import start_faults
from graph.job.run import Master
from graph.job.spelling import Doubt
from graph.station.acceptance import MasterMode, Resource
from graph.station.given import review_given
from recipes.documents import read_work_master
from recipes.entries import Entry
from recipes.formats import Readers, is_ours
from recipes.problems import Problem, RecipeError, Severity, errors_in
from recipes.reader import read_recipe
from recipes.text.values import SplitNumber
from stepchord.station_file import Item, station_items

_IN_A_FILE = Record({**schema.WORK_MASTER_FIELDS, "recipe": as_it_is}, required="ID")


def station_entries(
    file: Path, content: Any, splits: list[SplitNumber], readers: Readers
) -> list[Entry]:
    """An entry for each Work Master, and one for all else if that is wrong or all there is."""
    items, entries, rest = station_items(file, content, splits), [], Entry(file)
    for item in items.pop("workmaster", ()):
        entry = Entry(file, recipe_file=item.recipe_file, item_root=item.path, strict=True)
        read_work_master(entry, item.data, readers)
        entry.add_splits(item.recipe_file or file, item.splits)
        entry.add_splits(file, splits)
        entries.append(entry)
    for kind, listed in items.items():
        shape = schema.LIMITS
        if kind != "jobacceptance":
            shape = schema.named_by(RESOURCE_FIELDS[Resource(kind)][1])
        for item in listed:
            others = Entry(file, item_root=item.path)
            others.add_splits(file, splits)
            rest.findings += others.findings
            try:
                shape(item.data, "")
            except Refusal as refusal:
                rest.add(Problem(item.path, refusal.message))
    return [*entries, rest] if rest.findings or not entries else entries


def check_fields(entry: Entry) -> None:
    """Add what a station would say of a Work Master's fields, apart from its recipe."""
    if entry.item is None:
        return
    severity = Severity.ERROR if entry.strict else Severity.WARNING
    try:
        shaped = _IN_A_FILE(entry.item, "")
        parameter_values(shaped, "Parameters", "the Work Master")
    except Refusal as refusal:
        if not errors_in(finding.problem for finding in entry.findings):  # Else it may be said.
            entry.add(Problem(entry.item_root, refusal.message, severity))
        return
    for doubt in schema.doubts_about(_IN_A_FILE, shaped):
        entry.add_doubt(entry.item_root, doubt)
    if entry.recipe and shaped.get("mode") == MasterMode.RUN_ALWAYS:
        for fault in start_faults(Master(Chart(entry.recipe), entry.parameters), {}).values():
            message = f"{fault}; no order gives values to a run-always Work Master"
            entry.add(Problem(entry.item_root, message, severity))


def near_misses(item: Item) -> Iterator[Doubt]:
    """The misspelt fields and parameters of a Work Master. Its errors are left to the station."""
    with suppress(Refusal, RecipeError):
        shaped: dict[str, Any] = _IN_A_FILE(item.data, "")
        yield from (doubt for doubt in schema.doubts_about(_IN_A_FILE, shaped) if doubt.near_miss)
        given = parameter_values(shaped, "Parameters", "")
        if given and is_ours(shaped.get("dataschema", "")):
            review = review_given(Chart(read_recipe(shaped.get("data"))), given)
            yield from (doubt for doubt in review.doubts if doubt.near_miss)
