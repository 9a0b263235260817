"""Reading the recipes in a file: a bare recipe, a Work Master, or a list of Work Masters."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from marshmallow import ValidationError

from graph.chart.chart import Chart
from graph.chart.recipe import Recipe
from graph.copying import replace
from graph.job.units import Quantity
from graph.names import fold
from graph.station.given import review_formula
from recipes import fields
from recipes.entries import Entry, Finding
from recipes.files import FileError, read_file
from recipes.formats import NO_READERS, Readers, is_ours, translate
from recipes.problems import Problem, RecipeError, Severity, below, errors_in, warning
from recipes.reader import DATASCHEMA, read_draft
from recipes.spelling import find_key
from recipes.text.values import SplitNumber

_WORK_MASTER_KEYS = ("ID", "data", "dataschema")


class RecipeFileError(ValueError):
    """A file gives no recipe. The text has a line for each error, ready to print."""


@dataclass(frozen=True, slots=True)
class Loaded:
    recipe: Recipe
    id: str
    """The Work Master's ID, or else the file's stem."""
    parameters: dict[str, Any]
    warnings: tuple[Finding, ...]


def load_recipe_file(path: Path | str, readers: Readers = NO_READERS) -> Loaded:
    """Read the one recipe in a file, or raise `RecipeFileError`."""
    entry, *others = read_entries(Path(path), readers)
    if others:
        cause = f"it holds {len(others) + 1} Work Masters; give each a file of its own"
        raise RecipeFileError(f"{path}: {cause}")
    errors = [each for each in entry.findings if each.problem.severity is Severity.ERROR]
    if errors or entry.recipe is None:
        raise RecipeFileError("\n".join(map(str, errors or entry.findings)))
    return Loaded(entry.recipe, entry.id, entry.parameters, tuple(entry.findings))


def read_entries(file: Path, readers: Readers = NO_READERS) -> list[Entry]:
    """Read every recipe in a file. There is at least one entry, whatever is wrong with the file."""
    splits: list[SplitNumber] = []
    try:
        content = read_file(file, splits)
    except FileError as error:
        return [unreadable(error)]
    return entries_in(file, content, splits, readers)


def unreadable(error: FileError) -> Entry:
    return Entry(error.path, findings=[Finding(error.path, Problem("", error.cause), error.line)])


def entries_in(
    file: Path, content: Any, splits: list[SplitNumber], readers: Readers
) -> list[Entry]:
    """The entries of a file that has been read already."""
    if isinstance(content, list) and content:
        entries = [Entry(file, item_root=f"[{n}]") for n in range(len(content))]
        for entry, item in zip(entries, content, strict=True):
            read_work_master(entry, item, readers)
    elif _is_work_master(content):
        read_work_master((entries := [Entry(file)])[0], content, readers)
    else:
        _read_recipe((entries := [Entry(file, file.stem, data=content)])[0], DATASCHEMA, readers)
        _review_values(entries[0], [])
    for entry in entries:
        entry.add_splits(file, splits)
    return entries


def _is_work_master(item: Any) -> bool:
    is_not_recipe = isinstance(item, dict) and not find_key(item, "steps")
    return is_not_recipe and any(find_key(item, key) for key in _WORK_MASTER_KEYS)


def read_work_master(entry: Entry, item: Any, readers: Readers) -> None:
    """Fill an entry with a Work Master, which stands at its `item_root`."""
    root = entry.item_root
    if not _is_work_master(item):
        entry.add(Problem(root, "expected a Work Master: an object with ID, dataschema and data"))
        return

    entry.item = item
    entry.named_at, entry.id = _text(entry, item, root, "ID")
    parameters = list(_parameters(entry, *_member(item, root, "Parameters")))
    data_at, entry.data = _member(item, root, "data")
    entry.root = "" if entry.recipe_file else data_at
    where, dataschema = _member(item, root, "dataschema")
    if entry.data is None:
        entry.add(warning(data_at, "is missing, so there is nothing to run; put a recipe there"))
    elif dataschema is None:
        entry.add(warning(where, f"is missing; an MES must send {DATASCHEMA} with this recipe"))
        _read_recipe(entry, DATASCHEMA, readers)
    elif dataschema := _text(entry, item, root, "dataschema")[1]:
        _read_recipe(entry, dataschema, readers, where)
    _review_values(entry, parameters)


def _review_values(entry: Entry, parameters: list[tuple[str, str, Any]]) -> None:
    """Check a Work Master's values against its recipe, and keep them in the recipe's units."""
    paths = {fold(name): path for path, name, _ in parameters}
    given = {name: value for _, name, value in parameters if name}
    review = review_formula(Chart(entry.recipe) if entry.recipe else None, given)
    entry.parameters = review.values
    for key, fault in review.faults.items():
        if entry.item:  # A bare recipe may leave its locked values to a Work Master.
            entry.add(Problem(paths.get(key, entry.item_root), fault))
    for doubt in review.doubts:
        entry.add_doubt(paths.get(fold(doubt.name), entry.item_root), doubt)


def _read_recipe(entry: Entry, dataschema: str, readers: Readers, where: str = "") -> None:
    try:
        document = translate(entry.data, dataschema, readers)
    except RecipeError as error:
        for problem in error.problems:
            entry.add(replace(problem, path=entry.root if dataschema in readers else where))
        return
    entry.translated = not is_ours(dataschema)
    entry.draft, problems = read_draft(document)
    entry.recipe = None if errors_in(problems) else entry.draft
    entry.add_of_recipe(problems)


def _parameters(entry: Entry, path: str, items: Any) -> Iterator[tuple[str, str, Any]]:
    """The path, the name and the value of each of a Work Master's Parameters."""
    if not isinstance(items, list | None):
        entry.add(Problem(path, fields.expected("a list of objects with ID and Value", items)))
        return
    for index, item in enumerate(items or ()):
        where, given = below(path, (index,)), item if isinstance(item, dict) else {"ID": item}
        inner = _parameters(entry, *_member(given, where, "Subparameters"))
        parts = {name: v.value if isinstance(v, Quantity) else v for _, name, v in inner}
        value, units = (_member(given, where, key)[1] for key in ("Value", "EngineeringUnits"))
        if value is None:
            value = parts or None
        elif units:
            value = _quantity(value, units)
        yield where, _text(entry, given, where, "ID")[1], value


def _quantity(value: Any, units: Any) -> Quantity:
    if not isinstance(units, dict):
        return Quantity(value, str(units))
    keys = ("DisplayName", "UnitId", "NamespaceUri")
    name, unit_id, namespace = (_member(units, "", key)[1] for key in keys)
    name = _member(name, "", "Text")[1] if isinstance(name, dict) else name
    unit_id = unit_id if type(unit_id) is int else None
    return Quantity(value, str(name or ""), unit_id, str(namespace or ""))


def _member(item: dict[str, Any], root: str, key: str) -> tuple[str, Any]:
    """The path and the value of a key, however it is spelled."""
    written = find_key(item, key) or key
    return below(root, (written,)), item.get(written)


def _text(entry: Entry, item: dict[str, Any], root: str, key: str) -> tuple[str, str]:
    path, value = _member(item, root, key)
    try:
        return path, fields.name(str(value) if type(value) is int else value)
    except ValidationError as error:
        entry.add(Problem(path, "is required" if value is None else str(error)))
        return path, ""
