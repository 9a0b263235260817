"""The names of a draft, the expressions in it, and what each name in an expression means.

`Names.meaning` decides as `graph.rules.lookup` does while a job runs.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

from graph.chart.recipe import Hook, Interaction, Qualifier
from graph.expressions import ExpressionError, heads, placeholders, template_of, templates
from graph.expressions.paths import PATH_PATTERN, spell, split
from graph.expressions.program import Read
from graph.expressions.syntax import translate
from graph.names import fold
from recipes.problems import below
from stepchord.editor.editing.draft import elements, folded, has_choice, listed
from stepchord.editor.editing.edits import Path

ACTION_LISTS = ("actions", *(hook.value for hook in Hook))
_PATH = re.compile(PATH_PATTERN)
_WHOLE_TEMPLATES = ("_seconds", "resource", "any_of")
_JOB = ("id", "station", "started", "t", "reason")
ENDINGS = ("done", "failed", "timed_out")


class Meaning(Enum):
    PLACE = auto()
    """A step or a branch."""
    ACTION = auto()
    VARIABLE = auto()
    """A parameter, a signal, a prompt's field, or any other variable."""
    CONDITION = auto()


class Site(NamedTuple):
    """An expression: the text that holds it, and where it stands in that text."""

    path: Path
    start: int
    text: str


def every_action(data: dict[str, Any]) -> list[dict[str, Any]]:
    return [each for key in ACTION_LISTS for each in elements(data, key)]


def mapped(owner: dict[str, Any], key: str) -> dict[str, Any]:
    return found if isinstance(found := owner.get(key), dict) else {}


def set_by(action: dict[str, Any]) -> list[Any]:
    """The names of the variables that an action says it sets."""
    names = [each.get("name") for each in elements(action, "fields")]
    names += [*mapped(action, "returns"), *listed(action, "returns")]
    if has_choice(action, "interaction", Interaction.ASSIGN):
        names += mapped(action, "parameters")
    if has_choice(action, "interaction", Interaction.FLAG):
        names.append(action.get("name"))
    return names


class Names:
    """The folded names that a recipe defines."""

    def __init__(self, data: dict[str, Any]) -> None:
        def named(*keys: str) -> set[str]:
            return {folded(each.get("name")) for key in keys for each in elements(data, key)}

        actions = every_action(data)
        assertions = [each for step in elements(data, "steps") for each in elements(step, "assert")]
        self.places = named("steps", "branches")
        self.actions = named(*ACTION_LISTS)
        self.started = {
            folded(a.get("name")) for a in actions if not has_choice(a, "qualifier", Qualifier.R)
        }
        """The actions that are more than an R."""
        self.conditions = set(map(fold, mapped(data, "conditions")))
        self.signals = named("signals")
        self.variables = named("parameters", "signals") | set(map(fold, mapped(data, "variables")))
        self.variables.update(folded(name) for each in actions for name in set_by(each))
        self.variables.update(folded(each["flag"]) for each in assertions if "flag" in each)

    def of(self, meaning: Meaning) -> set[str]:
        return {
            Meaning.PLACE: self.places,
            Meaning.ACTION: self.actions,
            Meaning.VARIABLE: self.variables,
            Meaning.CONDITION: self.conditions,
        }[meaning]

    def meaning(self, path: Path) -> tuple[Meaning | None, str, Path]:
        """What a path reads: its kind, its folded name, and the rest of the path."""
        if (whole := fold(".".join(map(str, path)))) in self.conditions:
            return Meaning.CONDITION, whole, ()
        root, member = fold(str(path[0])), fold(str(path[1])) if len(path) == 2 else ""
        if root == "job" and member in _JOB:
            return None, root, path[1:]
        if member in ("x", "t") and root in self.places:
            return Meaning.PLACE, root, path[1:]
        starts = heads(path)
        dotted = [each for each in starts[1:] if each[0] in self.variables]
        if len(path) > 1 and root in self.actions and (member in ENDINGS or not dotted):
            return Meaning.ACTION, root, path[1:]
        declared = [each for each in starts if each[0] in self.signals]
        return Meaning.VARIABLE, *(declared or dotted or starts)[0]


def reads(text: str) -> list[Read] | None:
    """The names in an expression from left to right, or None if it does not parse."""
    try:
        found = [each for each in translate(text) if isinstance(each, Read)]
    except ExpressionError:
        return None
    return sorted(found, key=lambda each: each.position)


def in_expression(name: str) -> str:
    """A name as an expression has it: in braces, if it would else be read as something else."""
    return name if reads(name) and _PATH.fullmatch(name) and "{" not in name else f"{{{name}}}"


def with_name(text: str, read: Read, keep: int, name: str, rest: Path) -> str:
    """An expression with a name put into a path, between its first `keep` parts and its `rest`."""
    start = read.position - 1
    written = found[0] if (found := _PATH.match(text, start)) else ""
    head = spell(read.path[:keep]) + "." if keep else ""
    tails = (written[cut.start() :] for cut in re.finditer(r"[.\[]|$", written))
    as_written = (each for each in tails if split(each) == rest and _PATH.fullmatch(f"a{each}"))
    tail = next(as_written, spell(("a", *rest))[1:])
    return text[:start] + head + in_expression(name) + tail + text[start + len(written) :]


def sites(data: dict[str, Any]) -> Iterator[Site]:
    """Every expression of a recipe."""
    for name, text in mapped(data, "conditions").items():
        if isinstance(text, str):
            yield Site(("conditions", name), 0, text)
    for key in ("parameters", "steps", "transitions", "branches", "guards", *ACTION_LISTS):
        for index, each in enumerate(listed(data, key)):
            yield from _sites_in(each, (key, index))


def _sites_in(element: Any, at: Path) -> Iterator[Site]:
    for key, value in element.items() if isinstance(element, dict) else ():
        path = (*at, key)
        if key == "assert":
            for index, each in enumerate(listed(element, key)):
                yield from _sites_in(each, (*path, index))
        elif key in ("parameters", "resource", "any_of") and isinstance(value, dict | list):
            yield from (Site(inner, 2, text) for inner, text in templates(value, path))
        elif not isinstance(value, str):
            continue
        elif key in ("condition", "cancel_condition", "computed"):
            yield Site(path, 0, value)
        elif key == "message":
            yield from (Site(path, place.start + 2, text) for place, text in placeholders(value))
        elif key.endswith(_WHOLE_TEMPLATES) and (inside := template_of(value)) is not None:
            yield Site(path, 2, inside)


def readers_of(
    data: dict[str, Any], names: Names, wanted: set[tuple[Meaning, str]]
) -> list[tuple[str, str]]:
    """Each place where an expression reads one of these names, with the name as it is written."""
    found = []
    for site in sites(data):
        if (Meaning.CONDITION, fold(site.text.strip())) in wanted:
            found.append((below("", site.path), site.text.strip()))
        elif any(name.partition(".")[0].partition("[")[0] in fold(site.text) for _, name in wanted):
            for read in reads(site.text) or ():
                meaning, name, rest = names.meaning(read.path)
                if (meaning, name) in wanted:
                    written = ".".join(map(str, read.path[: len(read.path) - len(rest)]))
                    found.append((below("", site.path), written))
    return list(dict.fromkeys(found))
