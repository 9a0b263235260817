"""What `stepchord check` says of the unsaved text, with each problem's place as a path."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from msgspec import Struct

from engine.plugins.loading import Plugins
from recipes.checks.subrecipes import sub_recipe_calls
from recipes.entries import Entry, is_within
from recipes.explore import DEFAULT_BOUND, Trail
from recipes.fields import normalize_key
from recipes.formats import Readers
from recipes.problems import QUOTED, Problem, Severity
from recipes.schemas import HookActionSchema
from recipes.spelling import find_key
from stepchord.checking import check_entries, entries_of
from stepchord.editor import editing
from stepchord.editor.document import Document
from stepchord.simulator.suite import sub_recipe_files

_PART = re.compile(rf"\[(?P<index>\d+)\]|\[(?P<quoted>{QUOTED})\]|(?P<key>[^.\[]+)")
_ALIASES = {normalize_key(alias): key for alias, key in HookActionSchema.aliases.items()}
_SUFFIXES = (".yaml", ".yml", ".json")


class Fault(Struct):
    severity: Severity
    path: editing.Path
    message: str
    trail: Trail | None = None


class Review(Struct):
    revision: int
    faults: list[Fault]
    proved: tuple[tuple[str, str], ...] = ()
    final: bool = False


def reviews(document: Document, plugins: Plugins) -> Iterator[Review]:
    """First what is quickly known, and then all of it, which may have taken a long proof."""
    entry, data = document.entry(), document.data
    yield Review(document.revision, [_fault(f.problem, entry.root, data) for f in entry.findings])
    entries = [entry, *_sub_recipes(entry, plugins.readers)]
    verdict = next(check_entries(entries, plugins, DEFAULT_BOUND))
    faults = [_fault(finding.problem, entry.root, data) for finding in verdict.findings]
    explored = verdict.exploration
    trails = {("never", n): trail for n, trail in explored.trails.items()} if explored else {}
    for fault in faults:
        fault.trail = next((trail for at, trail in trails.items() if at == fault.path), None)
    yield Review(document.revision, faults, explored.proved if explored else (), final=True)


def _fault(problem: Problem, root: str, data: Any) -> Fault:
    """`root` is the path of the recipe in its file, which may be a Work Master's."""
    if problem.path != root and not is_within(problem.path, root):
        return Fault(problem.severity, (), str(problem))
    message = problem.message.replace("; give a --bound", "; run stepchord check with a --bound")
    return Fault(problem.severity, tuple(_keys(problem.path[len(root) :], data)), message)


def _keys(path: str, data: Any) -> Iterator[str | int]:
    """The keys of a JSON path in the file's spelling, as `data` spells them."""
    for part in _PART.finditer(path):
        if part["index"]:
            yield (index := int(part["index"]))
            data = data[index] if isinstance(data, list) and index < len(data) else None
            continue
        key, mapping = part["key"] or part["quoted"], data if isinstance(data, dict) else {}
        with suppress(ValueError):
            key = part["key"] or json.loads(key)
        key = (
            find_key(mapping, key)
            or find_key(mapping, _ALIASES.get(normalize_key(key), key))
            or key
        )
        yield key
        data = mapping.get(key)


def _sub_recipes(entry: Entry, readers: Readers) -> list[Entry]:
    """The recipes that this one runs, however deep, from the files beside it."""
    named = sub_recipe_files(entry.file)
    read: dict[Path, list[Entry]] = {}

    def find(master_id: str) -> Entry | None:
        if master_id in named:
            found = entries_of(named[master_id], readers)[0]
            found.id = master_id
            return found
        for file in sorted(_beside(entry.file), key=lambda each: each.stem != master_id):
            if file not in read:
                read[file] = entries_of(file, readers)
            for each in read[file]:
                if each.id == master_id:
                    return each
        return None

    entries, sought = [entry], {entry.id}
    for each in entries:
        for _, master_id in sub_recipe_calls(each.draft) if each.draft else ():
            if master_id not in sought:
                sought.add(master_id)
                entries += filter(None, [find(master_id)])
    return entries[1:]


def _beside(file: Path) -> Iterator[Path]:
    for each in sorted(file.parent.glob("*")):
        is_recipe = each.suffix.lower() in _SUFFIXES and not each.stem.endswith(".scenario")
        if is_recipe and each.name != file.name and each.is_file():
            yield each
