"""Tidying what referred to a deleted element: guards, resets, `never` pairs and expressions."""

from typing import Any

from graph.chart.recipe import Qualifier
from graph.names import fold, quote
from stepchord.editor.editing.chart import Chart, Element
from stepchord.editor.editing.draft import elements, folded, has_choice, listed
from stepchord.editor.editing.references import Meaning, Names, every_action, readers_of

_STORED = (Qualifier.S, Qualifier.SD, Qualifier.DS, Qualifier.SL)
_STOPS = ("stop_type", "stop_handler")


def replace_in_guards(chart: Chart, gone: set[str], heirs: list[str]) -> None:
    for guard in elements(chart.data, "guards"):
        steps = listed(guard, "steps")
        places = [index for index, each in enumerate(steps) if folded(each) in gone]
        for index in reversed(places):
            steps[index : index + 1] = [h for h in heirs if fold(h) not in map(folded, steps)]
        if places and not steps:  # With no steps it would be watched in all.
            chart.discard("guards", [guard])
            name = quote(str(guard.get("name")))
            chart.remarks.append(f"The guard {name} was watched nowhere else, and is deleted too.")


def drop_resets(chart: Chart, before: Names) -> None:
    """Delete the R actions of each name that has no other action left."""
    actions = elements(chart.data, "actions")
    resets = [each for each in actions if has_choice(each, "qualifier", Qualifier.R)]
    left = Names(chart.data).started
    idle = [each for each in resets if folded(each.get("name")) in before.started - left]
    chart.discard("actions", idle)
    for name in dict.fromkeys(each["name"] for each in idle):
        chart.remarks.append(f"Nothing starts {quote(name)} any more, so its R is deleted too.")


def keep_stops(data: dict[str, Any], before: list[Element]) -> list[str]:
    """Give each latch the stop command that only a deleted R had, so that it still goes off.

    It returns a remark for each latch that has lost its last R.
    """
    actions, remarks = elements(data, "actions"), []
    had, has = _reset_types(before), _reset_types(actions)
    for action in actions:
        name = folded(action.get("name"))
        if name not in had or not any(has_choice(action, "qualifier", q) for q in _STORED):
            continue
        if had[name] and had[name] != has.get(name) and not any(map(action.get, _STOPS)):
            action["stop_type"] = had[name]
        if name not in has:
            shown = quote(action["name"])
            remarks.append(f"No R is left for {shown}, so it may stay on until the job ends.")
    return remarks


def _reset_types(actions: list[Element]) -> dict[str, Any]:
    """For each name that has an R, the first `cloudevent_type` that one of them gives, or None."""
    found: dict[str, Any] = {}
    for each in actions:
        if has_choice(each, "qualifier", Qualifier.R) and (name := folded(each.get("name"))):
            found[name] = found.get(name) or each.get("cloudevent_type")
    return found


def drop_pairs(data: dict[str, Any], before: Names) -> None:
    """Delete the `never` pairs of the actions that are gone."""
    gone = before.actions - {folded(each.get("name")) for each in every_action(data)}
    if pairs := listed(data, "never"):
        pairs[:] = [p for p in pairs if not (isinstance(p, list) and gone & set(map(folded, p)))]
        if not pairs:
            del data["never"]


def still_read(data: dict[str, Any], before: Names) -> list[str]:
    """A remark for each name that is gone, but that an expression still reads."""
    after = Names(data)
    gone = {(m, name) for m in Meaning for name in before.of(m) - after.of(m)}
    return [
        f"{place} still reads {quote(name)}, which is gone."
        for place, name in (readers_of(data, before, gone) if gone else ())
    ]
