"""Renaming the selected element, and saying what outside the file cannot follow."""

from typing import Any

from graph.names import fold, quote
from recipes.problems import below
from recipes.spelling import find_key
from stepchord.editor.editing.chart import checked_name
from stepchord.editor.editing.draft import elements, folded
from stepchord.editor.editing.edits import EditRefused, Path, Rename
from stepchord.editor.editing.following import Renaming
from stepchord.editor.editing.plain import element_of, find
from stepchord.editor.editing.references import (
    ACTION_LISTS,
    Meaning,
)

_MEANINGS = {
    **dict.fromkeys(("steps", "branches"), Meaning.PLACE),
    **dict.fromkeys(ACTION_LISTS, Meaning.ACTION),
    **dict.fromkeys(("parameters", "signals", "variables", "fields"), Meaning.VARIABLE),
    "conditions": Meaning.CONDITION,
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


def rename(data: dict[str, Any], around: dict[str, Any], edit: Rename) -> tuple[Path, list[str]]:
    """Rename an element of a recipe. `around` is the rest of its Work Master, if it is in one."""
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
        renaming = Renaming(data, _MEANINGS[str(kind)], old, new)
        renaming.check()
        if _has_namesake(data, str(kind), old):
            find(data, at)["name"] = new  # The references stay with the other.
            return at, []
        remarks = renaming.make()
        if _MEANINGS[str(kind)] is Meaning.VARIABLE:
            _rename_in_formula(around, old, new)
    if not is_key:
        find(data, at)["name"] = new
    if kind in _ELSEWHERE and folded(old) not in ("", fold(new)):
        remarks.append(
            f"Only this file has changed. {quote(str(old))} may still be used by "
            f"{_ELSEWHERE[str(kind)]}."
        )
    return element_of(data, (at[0], new) if is_key else at), remarks


def _rename_in_formula(master: dict[str, Any], old: str, new: str) -> None:
    for each in elements(master, find_key(master, "Parameters") or ""):
        if (key := find_key(each, "ID")) and folded(each[key]) == fold(old):
            each[key] = new


def _has_namesake(data: dict[str, Any], kind: str, name: str) -> bool:
    """Whether an element wrongly shares its name, so that renaming it is to tell the two apart."""
    if kind not in ("steps", "branches", "parameters", "signals"):
        return False
    keys = ("steps", "branches") if kind in ("steps", "branches") else (kind,)
    return sum(folded(e.get("name")) == fold(name) for k in keys for e in elements(data, k)) > 1
