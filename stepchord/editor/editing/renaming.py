"""Renaming an element, so that every reference follows and none comes to mean something else."""

import re
from typing import Any

from graph.chart.recipe import Interaction
from graph.expressions import heads, spell
from graph.expressions.paths import PATH_PATTERN, split
from graph.expressions.program import Read
from graph.names import fold, quote
from recipes.problems import below
from stepchord.editor.editing.chart import checked_name
from stepchord.editor.editing.draft import DraftMap, elements, folded, has_choice, listed
from stepchord.editor.editing.edits import EditRefused, Path, Rename
from stepchord.editor.editing.plain import element_of, find
from stepchord.editor.editing.references import (
    ACTION_LISTS,
    Meaning,
    Names,
    Site,
    every_action,
    mapped,
    readers_of,
    reads,
    set_by,
    sites,
)

_PATH = re.compile(PATH_PATTERN)
_MEANINGS = {
    **dict.fromkeys(("steps", "branches"), Meaning.PLACE),
    **dict.fromkeys(ACTION_LISTS, Meaning.ACTION),
    **dict.fromkeys(("parameters", "signals", "variables", "fields"), Meaning.VARIABLE),
    "conditions": Meaning.CONDITION,
}
_CALLED = {
    Meaning.PLACE: "a step or a branch",
    Meaning.ACTION: "an action",
    Meaning.VARIABLE: "a parameter, a signal or a variable",
    Meaning.CONDITION: "a condition",
}
_ELSEWHERE = {
    "steps": "a scenario",
    "branches": "a scenario",
    "guards": "a scenario",
    "parameters": "a scenario, a Work Master, an order, or a recipe that runs this one",
    "signals": "a scenario, a station file, a devices file, or the equipment that sends it",
    "variables": "a scenario, a reply or an event that sets it, or a recipe that runs this one",
    "fields": "a scenario, or a program that answers the prompt",
    **dict.fromkeys(ACTION_LISTS, "a scenario, or a program that answers the action"),
}
"""What outside the recipe's file may use a name of each kind."""


def rename(data: dict[str, Any], edit: Rename) -> tuple[Path, list[str]]:
    at, new = edit.at, checked_name(edit.name)
    kind = at[0] if len(at) == 2 else "fields" if at[2:3] == ("fields",) and len(at) == 4 else ""
    if kind not in (*_MEANINGS, "guards") or (kind == "fields" and len(at) == 2):
        raise EditRefused("Select something that has a name first.")
    is_key = kind in ("variables", "conditions")
    element = None if kind == "variables" else find(data, at)
    if not (is_key or isinstance(element, dict)):
        raise EditRefused(f"{below('', at)} is not an object. Mend that first.")
    old = str(at[1]) if is_key or element is None else element.get("name")
    if old == new:
        return element_of(data, at), []
    if kind == "guards":
        others = (each for each in elements(data, "guards") if each is not element)
        if fold(new) in (folded(each.get("name")) for each in others):
            raise EditRefused(f"{quote(new)} is the name of a guard already.")
    remarks = []
    if kind != "guards" and isinstance(old, str) and old:
        renaming = _Renaming(data, _MEANINGS[str(kind)], old, new)
        renaming.check()
        if _has_namesake(data, str(kind), old):
            find(data, at)["name"] = new  # The references stay with the other.
            return at, []
        remarks = renaming.make()
    if not is_key:
        find(data, at)["name"] = new
    if kind in _ELSEWHERE and folded(old) not in ("", fold(new)):
        remarks.append(
            f"Only this file has changed. {quote(str(old))} may still be used by "
            f"{_ELSEWHERE[str(kind)]}."
        )
    return element_of(data, (at[0], new) if is_key else at), remarks


def _has_namesake(data: dict[str, Any], kind: str, name: str) -> bool:
    """Whether an element wrongly shares its name, so that renaming it is to tell the two apart."""
    if kind not in ("steps", "branches", "parameters", "signals"):
        return False
    keys = ("steps", "branches") if kind in ("steps", "branches") else (kind,)
    return sum(folded(e.get("name")) == fold(name) for k in keys for e in elements(data, k)) > 1


class _Renaming:
    def __init__(self, data: dict[str, Any], meaning: Meaning, old: str, new: str) -> None:
        self._data, self._old, self._new = data, fold(old), new
        self._names, self._meanings = Names(data), {meaning}
        own = [each for each in every_action(data) if self._is_old(each.get("name"))]
        if meaning in (Meaning.ACTION, Meaning.VARIABLE) and any(
            has_choice(each, "interaction", Interaction.FLAG) for each in own
        ):
            self._meanings = {Meaning.ACTION, Meaning.VARIABLE}  # A flag is both.
        self._setters = {
            folded(each.get("name"))
            for each in every_action(data)
            if Meaning.VARIABLE in self._meanings and any(map(self._is_old, set_by(each)))
        }
        """The actions whose results have the variable as a field."""
        if meaning is Meaning.VARIABLE:
            self._names.variables.add(self._old)

    def check(self) -> None:
        """Refuse a name that is taken."""
        data, names, new = self._data, self._names, fold(self._new)
        if new == self._old:
            return
        rivals = set(self._meanings)
        if rivals & (bare := {Meaning.VARIABLE, Meaning.CONDITION}):
            rivals |= bare
        for meaning in Meaning:
            if meaning in rivals and new in names.of(meaning):
                raise EditRefused(f"{quote(self._new)} is the name of {_CALLED[meaning]} already.")
        # A name that nothing reads yet may be given to what the expressions read by mistake.
        if rivals & bare and readers_of(data, names, {(m, self._old) for m in self._meanings}):
            for place, _ in readers_of(data, names, {(Meaning.VARIABLE, new)}):
                raise EditRefused(f"{place} reads another {quote(self._new)} already.")

    def make(self) -> list[str]:
        """Rename the element and its references, and return remarks on those that cannot follow."""
        stem = re.split(r"[.\[]", self._old)[0].strip()
        new_stem = re.split(r"[.\[]", fold(self._new))[0].strip()
        touched = [s for s in sites(self._data) if any(w in fold(s.text) for w in (stem, new_stem))]
        if Meaning.PLACE in self._meanings:
            self._rename_place()
        if Meaning.VARIABLE in self._meanings:
            self._rename_variable()
        if Meaning.ACTION in self._meanings:
            self._rename_values(every_action(self._data), "name")
            self._rename_items(listed(self._data, "never"))
        if Meaning.CONDITION in self._meanings:
            self._rename_keys(mapped(self._data, "conditions"))
        after, remarks = Names(self._data), []
        if Meaning.VARIABLE in self._meanings:
            after.variables.add(fold(self._new))
        for site in reversed(touched):
            if (text := self._rewritten(site, after)) is not None:
                self._put(site, text)
            elif stem in fold(site.text):
                remarks.append(f"{below('', site.path)} does not parse, so it was left as it is.")
        return remarks[::-1]

    def _is_old(self, name: Any) -> bool:
        return folded(name) == self._old

    def _rename_values(self, owners: list[dict[str, Any]], key: str) -> None:
        for owner in owners:
            if self._is_old(owner.get(key)):
                owner[key] = self._new

    def _rename_items(self, lists: list[Any]) -> None:
        for items in lists:
            if isinstance(items, list):
                items[:] = [self._new if self._is_old(each) else each for each in items]

    def _rename_keys(self, owner: dict[str, Any]) -> None:
        if isinstance(owner, DraftMap) and (key := next(filter(self._is_old, owner), None)):
            owner.rename(key, self._new)

    def _rename_place(self) -> None:
        data = self._data
        self._rename_values(elements(data, "steps") + elements(data, "branches"), "name")
        self._rename_values(elements(data, "transitions"), "source")
        self._rename_values(elements(data, "transitions"), "target")
        self._rename_values(elements(data, "actions"), "step")
        self._rename_items(
            [leg for b in elements(data, "branches") for leg in listed(b, "branches")]
        )
        self._rename_items([each.get("steps") for each in elements(data, "guards")])

    def _rename_variable(self) -> None:
        data = self._data
        self._rename_values(elements(data, "parameters") + elements(data, "signals"), "name")
        self._rename_keys(mapped(data, "variables"))
        for step in elements(data, "steps"):
            self._rename_values(elements(step, "assert"), "flag")
        for action in every_action(data):
            self._rename_values(elements(action, "fields"), "name")
            if has_choice(action, "interaction", Interaction.ASSIGN):
                self._rename_keys(mapped(action, "parameters"))
            self._rename_keys(mapped(action, "returns"))
            if any(map(self._is_old, shared := listed(action, "returns"))):
                # The sub-recipe keeps its name for the variable.
                action["returns"] = {self._new if self._is_old(n) else str(n): n for n in shared}

    def _put(self, site: Site, text: str) -> None:
        owner: Any = self._data
        *way, last = site.path
        for part in way:
            owner = owner[getattr(owner, "renamed", {}).get(part, part)]
        key = getattr(owner, "renamed", {}).get(last, last)
        owner[key] = owner[key][: site.start] + text + owner[key][site.start + len(site.text) :]

    def _rewritten(self, site: Site, after: Names) -> str | None:
        """An expression with the new name in it, or None if it does not parse."""
        text = site.text
        if fold(text.strip()) in self._names.conditions:  # Alone, any name needs no braces.
            is_ours = Meaning.CONDITION in self._meanings and self._is_old(text.strip())
            return text.replace(text.strip(), _written(self._new)) if is_ours else text
        if (found := reads(text)) is None:
            return None
        expected = []
        for read in reversed(found):
            meaning, name, rest = self._names.meaning(read.path)
            if meaning is Meaning.ACTION and name in self._setters:
                field = next((each for each in heads(rest) if self._is_old(each[0])), None)
                if field:
                    text = self._replaced(text, read, 1, field[1])
            if meaning in self._meanings and name == self._old:
                text, name = self._replaced(text, read, 0, rest), fold(self._new)
            expected.append((meaning, name))
        meant = [after.meaning(each.path)[:2] for each in reversed(reads(text) or [])]
        # An expression that read the new name by mistake comes to read what now has it.
        if len(meant) != len(expected) or any(
            was != now and (text != site.text or was[0] is not Meaning.VARIABLE)
            for was, now in zip(expected, meant, strict=True)
        ):
            raise EditRefused(
                f"With the name {quote(self._new)}, {below('', site.path)} could not say what it "
                "says now. Choose another name."
            )
        return text

    def _replaced(self, text: str, read: Read, keep: int, rest: Path) -> str:
        """The text with the new name in a path, between its first `keep` parts and its `rest`."""
        start = read.position - 1
        written = found[0] if (found := _PATH.match(text, start)) else ""
        head = spell(read.path[:keep]) + "." if keep else ""
        tails = (written[cut.start() :] for cut in re.finditer(r"[.\[]|$", written))
        tail = next((t for t in tails if split(t) == rest and _PATH.fullmatch(f"a{t}")), None)
        tail = spell(("a", *rest))[1:] if tail is None else tail
        name = _written(self._new)
        return text[:start] + head + name + tail + text[start + len(written) :]


def _written(name: str) -> str:
    """A name as an expression has it: in braces, if it would otherwise be read as something else."""
    found = reads(name)
    is_plain = found and _PATH.fullmatch(name) and "{" not in name
    return name if is_plain else f"{{{name}}}"
