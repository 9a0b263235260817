"""Adding steps, branches, legs and transitions. The chart runs as before until they are used."""

from graph.names import fold, quote
from stepchord.editor.editing.chart import Chart, Element, is_always, is_selection, priority
from stepchord.editor.editing.draft import index_of
from stepchord.editor.editing.edits import (
    AddBranch,
    AddLeg,
    AddStep,
    AddTransition,
    EditRefused,
    LoopBack,
)

NEVER = "FALSE"


def add_step(chart: Chart, edit: AddStep) -> Element:
    selected = chart.selected(edit.at)
    step = _new_step(chart, edit.name, _step_index(chart, selected))
    _put_after(chart, selected, step["name"])
    return step


def add_branch(chart: Chart, edit: AddBranch) -> Element:
    selected = chart.selected(edit.at)
    if not edit.steps:
        raise EditRefused("A branch needs at least one leg.")
    name = chart.new_name(edit.name, "Choice" if edit.type == "selection" else "Parallel")
    index = _step_index(chart, selected)
    legs: list[list[str]] = []
    branch = {"name": name, "type": edit.type, "branches": legs}
    chart.add("branches", len(chart.branches), branch)
    for number, wanted in enumerate(edit.steps):
        legs.append([_new_step(chart, wanted, index + number)["name"]])
    _put_after(chart, selected, name)
    if is_selection(branch):
        onward = chart.ways_out(name)
        chart.discard("transitions", onward)
        for leg in legs[:-1]:
            chart.join(name, leg[0], NEVER)
        for way in onward:
            chart.join(name, way["target"])
    return branch


def add_leg(chart: Chart, edit: AddLeg) -> Element:
    branch = chart.selected(edit.at)
    if edit.at[0] != "branches":
        if edit.at[0] != "steps" or not (spot := chart.spot(branch["name"])):
            raise EditRefused("Select a branch, or a step in one, to add a leg.")
        branch = spot.branch
    step = _new_step(chart, edit.name, _step_index(chart, branch))
    branch["branches"].append([step["name"]])
    if is_selection(branch):
        _join_in_time(chart, branch["name"], step["name"], NEVER)
    return step


def add_transition(chart: Chart, edit: AddTransition | LoopBack) -> Element:
    selected = chart.selected(edit.at)
    origin = chart.named(selected["source"]) if edit.at[0] == "transitions" else selected
    source, target = origin["name"], chart.named(edit.target)["name"]
    loops = chart.leads(target, source)
    if isinstance(edit, LoopBack) and not loops:
        raise EditRefused(f"{quote(target)} does not come before {quote(source)}.")
    chooses = chart.chooses(source, target)
    written = any(fold(each["target"]) == fold(target) for each in chart.written_from(source))
    if not written and (chooses or fold(chart.follower(source) or "") == fold(target)):
        return chart.join(source, target, edit.condition)  # It was implied until now.
    if not (chooses or chart.ways_out(source) or chart.follower(source)):
        if not (loops or chart.spot(source)):
            return chart.join(source, target, edit.condition)
        end = _new_step(chart, "", _step_index(chart, origin))["name"]
        _put_after(chart, origin, end)
        chart.remarks.append(f"The new step {quote(end)} is where flow ends after {quote(source)}.")
    return _join_in_time(chart, source, target, edit.condition or NEVER)


def _join_in_time(chart: Chart, source: str, target: str, condition: str) -> Element:
    """Add a transition that is tried before any that is always taken."""
    chooses = chart.chooses(source, target)
    rivals = [
        t for t in chart.written_from(source) if chart.chooses(source, t["target"]) == chooses
    ]
    transition = chart.join(source, target, condition)
    rival = next(filter(is_always, rivals), None)
    if rival or (chooses and rivals):
        chart.discard("transitions", [transition])
        index = index_of(chart.transitions, rival or rivals[-1]) + (rival is None)
        chart.transitions.insert(index, transition)
        transition.pop("priority", None)
        if rank := priority(rival or rivals[-1]):
            transition["priority"] = rank
    return transition


def _new_step(chart: Chart, wanted: str, index: int) -> Element:
    step: Element = {"name": chart.new_name(wanted, "Step")}
    if not chart.steps:
        step["initial"] = True
    return chart.add("steps", index, step)


def _step_index(chart: Chart, selected: Element) -> int:
    """Where a step is listed that follows the selected element."""
    steps = [fold(each["name"]) for each in chart.steps]
    is_way = chart.path_of(selected)[0] == "transitions"
    if is_way and chart.chooses(selected["source"], selected["target"]):
        after = chart.inside(selected["target"])
        return next((n for n, name in enumerate(steps) if name in after), len(steps))
    before = chart.inside(selected["source" if is_way else "name"])
    return max((n + 1 for n, name in enumerate(steps) if name in before), default=len(steps))


def _put_after(chart: Chart, selected: Element, new: str) -> None:
    """Lead the flow that leaves the selected element through a new step or branch."""
    way: Element | None = selected
    if chart.path_of(selected)[0] == "transitions":
        source = selected["source"]
    else:
        source = selected["name"]
        way = chart.main_way(source)
        if way and len(chart.ways_out(source)) > 1:
            chart.remarks.append(
                f"{quote(new)} is on the way to {quote(way['target'])}. To add to another way out "
                f"of {quote(source)}, select its transition."
            )
    if way and chart.chooses(source, way["target"]):
        _put_first_in_leg(chart, source, way["target"], new)
        return
    follower, implied = chart.follower(source), chart.implied(source)
    target = way["target"] if way else follower
    if spot := chart.spot(source):
        spot.leg.insert(spot.position + 1, new)
    if way:
        way["target"] = new
        if implied:
            chart.join(source, implied)
        if target and fold(target) != fold(follower or ""):
            chart.join(new, target)
    elif not spot:
        chart.join(source, new)
    for guard in chart.guards_of(source) if target else ():
        if any(guard is each for each in chart.guards_of(str(target))):
            chart.remarks.append(
                f"The guard {quote(str(guard.get('name')))} is watched before and after "
                f"{quote(new)}, but not in it. Add it to the guard's steps if it should be."
            )


def _put_first_in_leg(chart: Chart, selection: str, head: str, new: str) -> None:
    for each in chart.written_from(selection):
        if fold(each["target"]) == fold(head):
            each["target"] = new
    if spot := chart.spot(head):
        spot.leg.insert(0, new)
