"""Reading the recipes in a file: a bare recipe, a Work Master, or a list of Work Masters."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from marshmallow import ValidationError

from graph.chart.recipe import Recipe
from graph.copying import replace
from recipes import fields
from recipes.files import FileError, read_file
from recipes.formats import NO_READERS, Readers, is_ours, translate
from recipes.problems import Problem, RecipeError, Severity, below, errors_in, warning
from recipes.reader import DATASCHEMA, read_draft
from recipes.spelling import as_written, find_key

_WORK_MASTER_KEYS = ("ID", "data", "dataschema")


@dataclass(frozen=True, slots=True)
class Finding:
    """A problem in a file. Its path starts at the top of the file, and has the file's spelling."""

    file: Path
    problem: Problem
    line: int | None = None

    def __str__(self) -> str:
        where = f"{self.file}, line {self.line}" if self.line else self.file
        return f"{where}: {self.problem}"


class RecipeFileError(ValueError):
    """A file gives no recipe. The text has a line for each error, ready to print."""


@dataclass(frozen=True, slots=True)
class Loaded:
    recipe: Recipe
    id: str
    """The Work Master's ID, or else the file's stem."""
    parameters: dict[str, Any]
    warnings: tuple[Finding, ...]


@dataclass(slots=True)
class Entry:
    """One Work Master of a file, or a whole file that has a bare recipe or cannot be read."""

    file: Path
    id: str = ""
    named_at: str = ""
    """The JSON path of a Work Master's ID. It is empty for a bare recipe."""
    recipe: Recipe | None = None
    """The recipe, or None if it has errors."""
    draft: Recipe | None = None
    """As much of the recipe as could be read, even with errors."""
    parameters: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    data: Any = None
    root: str = ""
    """The JSON path of `data` in the file."""
    translated: bool = False
    """Whether a plug-in made the recipe, so that its paths are not those of the file."""

    def add(self, problem: Problem) -> None:
        self.findings.append(Finding(self.file, problem))

    def add_of_recipe(self, problems: Iterable[Problem]) -> None:
        """Add a recipe's problems, with their paths changed to start at the top of the file."""
        for problem in problems:
            if self.translated:
                self.add(Problem(self.root, f"as translated, {problem}", problem.severity))
            else:
                self.add(as_written(problem, self.data, self.root))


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
    try:
        content = read_file(file)
    except FileError as error:
        return [Entry(file, findings=[Finding(file, Problem("", error.cause), error.line)])]
    if isinstance(content, list) and content:
        return [_work_master(file, item, f"[{n}]", readers) for n, item in enumerate(content)]
    if _is_work_master(content):
        return [_work_master(file, content, "", readers)]
    entry = Entry(file, file.stem, data=content)
    _read_recipe(entry, DATASCHEMA, readers)
    return [entry]


def _is_work_master(item: Any) -> bool:
    is_not_recipe = isinstance(item, dict) and not find_key(item, "steps")
    return is_not_recipe and any(find_key(item, key) for key in _WORK_MASTER_KEYS)


def _work_master(file: Path, item: Any, root: str, readers: Readers) -> Entry:
    entry = Entry(file)
    if not _is_work_master(item):
        entry.add(Problem(root, "expected a Work Master: an object with ID, dataschema and data"))
        return entry

    entry.named_at, entry.id = _text(entry, item, root, "ID")
    entry.parameters = dict(_parameters(entry, *_member(item, root, "Parameters")))
    entry.root, entry.data = _member(item, root, "data")
    where, dataschema = _member(item, root, "dataschema")
    if entry.data is None:
        entry.add(warning(entry.root, "is missing, so there is nothing to run; put a recipe there"))
    elif dataschema is None:
        entry.add(warning(where, f"is missing; an MES must send {DATASCHEMA} with this recipe"))
        _read_recipe(entry, DATASCHEMA, readers)
    elif dataschema := _text(entry, item, root, "dataschema")[1]:
        _read_recipe(entry, dataschema, readers, where)
    return entry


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


def _parameters(entry: Entry, path: str, items: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(items, list | None):
        entry.add(Problem(path, fields.expected("a list of objects with ID and Value", items)))
        return
    for index, item in enumerate(items or ()):
        where, given = below(path, (index,)), item if isinstance(item, dict) else {"ID": item}
        inner = dict(_parameters(entry, *_member(given, where, "Subparameters")))
        value = _member(given, where, "Value")[1]
        yield _text(entry, given, where, "ID")[1], inner if value is None and inner else value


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
