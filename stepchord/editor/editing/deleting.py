"""Deleting an element, and joining up the flow around it."""

from itertools import pairwise
from typing import Any

from graph.names import fold, quote
from stepchord.editor.editing import plain
from stepchord.editor.editing.chart import Chart, Element, is_always, priority
from stepchord.editor.editing.draft import elements, folded, index_of
from stepchord.editor.editing.edits import EditRefused, Path, Remove
from stepchord.editor.editing.leftovers import (
    drop_pairs,
    drop_resets,
    keep_stops,
    replace_in_guards,
    still_read,
)
from stepchord.editor.editing.references import Names


def delete_other(data: dict[str, Any], at: Path) -> tuple[Path, list[str]]:
    """Delete what is no step, branch or transition."""
    plain.find(data, at)
    names, actions = Names(data), elements(data, "actions")
    selected = plain.remove(data, Remove(at))
    drop_pairs(data, names)
    if len(at) == 2 and not data[str(at[0])] and at[0] != "signals":  # No signals is a statement.
        del data[str(at[0])]
    return selected, keep_stops(data, actions) + still_read(data, names)


def delete(chart: Chart, at: Path) -> Element | None:
    """Delete a step, a branch or a transition, and return the element to select."""
    element, names = chart.selected(at), Names(chart.data)
    empty = {key for key, value in chart.data.items() if value == []}
    actions = elements(chart.data, "actions")
    if at[0] == "transitions":
        before = element["source"]
        chart.discard("transitions", [element])
    else:
        before = _delete_place(chart, element)
        drop_resets(chart, names)
        chart.remarks += keep_stops(chart.data, actions)
        drop_pairs(chart.data, names)
        chart.remarks += still_read(chart.data, names)
    for key in {key for key, value in chart.data.items() if value == []} - empty:
        del chart.data[key]
    places = (each for each in (*chart.steps, *chart.branches))
    return next((each for each in places if fold(each["name"]) == fold(before)), None)


def _delete_place(chart: Chart, element: Element) -> str:
    """Delete a step or a branch, and return the name of what stood before it."""
    name = element["name"]
    if sum(fold(each["name"]) == fold(name) for each in (*chart.steps, *chart.branches)) > 1:
        chart.discard(str(chart.path_of(element)[0]), [element])  # Its namesake takes its place.
        return str(name)
    gone, spot = chart.inside(name), chart.spot(name)
    is_alone = spot and len(spot.leg) == len(spot.branch["branches"]) == 1
    if spot and is_alone and fold(spot.branch["name"]) not in gone:
        return _delete_place(chart, spot.branch)
    if all(fold(each["name"]) in gone for each in chart.steps):
        raise EditRefused("A chart needs at least one step.")
    before = _bypass(chart, name, gone)
    for key, naming in (("steps", "name"), ("branches", "name"), ("actions", "step")):
        chart.discard(key, [e for e in elements(chart.data, key) if folded(e.get(naming)) in gone])
    replace_in_guards(chart, gone, [])
    if spot:
        del spot.leg[spot.position]
        legs = spot.branch["branches"]
        if not spot.leg:
            del legs[index_of(legs, spot.leg)]
            if len(legs) == 1:
                return _dissolve(chart, spot.branch)
    return before


def _bypass(chart: Chart, name: str, gone: set[str]) -> str:
    """Lead what led to a step or a branch to what followed it. Return one that stood before it."""
    spot, follower = chart.spot(name), chart.follower(name)
    previous = spot.leg[spot.position - 1] if spot and spot.position else None
    ways = [t for t in chart.ways_out(name) if fold(t["target"]) not in gone]
    if implied := chart.implied(name):
        ways.append({"target": implied})
    main = chart.main_way(name)
    onward = next((t for t in ways if t is main), ways[-1] if ways else None)
    if any(each.get("initial") and fold(each["name"]) in gone for each in chart.steps):
        _hand_on_initial(chart, name, onward)
    ways = ways[: next((n + 1 for n, way in enumerate(ways) if is_always(way)), None)]
    if len(ways) == 1:
        ways = [{"target": ways[0]["target"]}]  # What a step waited for goes with the step.
    if spot and previous and not ways:
        _check_leg_ends(chart, name, previous)
    if previous and chart.implied(previous):
        # It stays implied only if it is the one way from the step before to the step after.
        others = [*ways, *chart.written_from(previous)]
        to_follower = [t for t in others if fold(t["target"]) == folded(follower)]
        if len(ways) != 1 or to_follower != ways:
            chart.join(previous, name)
    leaving = [t for t in chart.transitions if fold(t["source"]) in gone]
    chart.discard("transitions", leaving)
    arriving = [t for t in chart.transitions if fold(t["target"]) in gone]
    for transition in arriving:
        if chart.chooses(transition["source"], name):
            _lead_on(chart, transition, [{"target": follower}] if follower else [])
        else:
            _lead_on(chart, transition, ways)
    sources = [t["source"] for t in arriving]
    around = spot.branch["name"] if spot else onward["target"] if onward else ""
    return str(previous or next(iter(sources), around))


def _hand_on_initial(chart: Chart, name: str, onward: Element | None) -> None:
    heir = chart.named(onward["target"]) if onward else None
    if heir is None or chart.path_of(heir)[0] != "steps":
        raise EditRefused(
            f"The chart begins with {quote(name)}, and no step follows that could take its place. "
            "Add a step after it first."
        )
    heir["initial"] = True


def _check_leg_ends(chart: Chart, name: str, previous: str) -> None:
    if any(fold(each["target"]) != fold(name) for each in chart.ways_out(previous)):
        raise EditRefused(
            f"Without {quote(name)} its leg could not end, because a last step that has "
            f"transitions takes only those. Delete the transitions of {quote(previous)} first."
        )


def _lead_on(chart: Chart, transition: Element, ways: list[Element]) -> None:
    """Put in the place of a transition one for each way out of its target."""
    source = fold(transition["source"])
    acts = any(folded(each.get("step")) == source for each in elements(chart.data, "actions"))
    acts = acts or len(chart.inside(source)) > 1
    ways = [each for each in ways if acts or fold(each["target"]) != source]
    index, template = index_of(chart.transitions, transition), dict(transition)
    if not ways:
        del chart.transitions[index]
        if not is_always(transition):
            chart.remarks.append(
                f"The transition from {quote(transition['source'])} on "
                f"{quote(str(transition['condition']))} has nowhere to lead, and is deleted too."
            )
    for number, way in enumerate(ways):
        joined = dict(template) if number else transition
        if number:
            chart.transitions.insert(index + number, joined)
        joined["target"] = way["target"]
        if not is_always(way):
            both = f"({template.get('condition')}) AND ({way['condition']})"
            joined["condition"] = way["condition"] if is_always(template) else both
    if len(ways) > 1:
        chart.remarks.append(
            f"{quote(transition['source'])} now has the ways out of {quote(template['target'])}. "
            "Check their conditions."
        )


def _dissolve(chart: Chart, branch: Element) -> str:
    """Put the only leg of a branch in the branch's place, and return the leg's first member."""
    name, (leg,) = branch["name"], branch["branches"]
    choices = [t for t in chart.written_from(name) if chart.chooses(name, t["target"])]
    lost = [t["condition"] for t in choices if not is_always(t)]
    lost += filter(None, [branch.get("cancel_condition")])
    remark = f"The branch {quote(name)} had one leg left, and is dissolved."
    chart.remarks += [remark, *(f"Its condition {quote(str(each))} went with it." for each in lost)]
    chart.discard("transitions", choices)
    own = chart.ways_out(leg[-1])
    for each in chart.transitions:
        if fold(each["target"]) == fold(name):
            each["target"] = leg[0]
        if fold(each["source"]) == fold(name):
            each["source"] = leg[-1]
            if own and priority(each) <= priority(own[-1]):
                each["priority"] = priority(own[-1]) + 1
    if spot := chart.spot(name):
        spot.leg[spot.position : spot.position + 1] = leg
    else:
        for source, target in pairwise(leg):
            if chart.implied(source):
                chart.join(source, target)
    chart.discard("branches", [branch])
    replace_in_guards(chart, {fold(name)}, leg)
    return str(leg[0])
