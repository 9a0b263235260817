"""The symbols of a chart. Each stands on the vertical line `x`, and begins at `y`."""

from collections.abc import Iterable

from graph.chart.chart import Chart
from graph.chart.recipe import Action, Branch, DeclaredSignal, Guard, Hook, Step
from graph.chart.routes import Exit
from stepchord.drawing.shapes import (
    LINE,
    Bounds,
    Box,
    Group,
    Text,
    dot,
    label,
    line,
    paragraph,
    width_of,
    wire,
)
from stepchord.drawing.wording import (
    good_reading,
    leave_of,
    qualifier_of,
    remarks_on,
    rule_of,
    shorten,
    wrap,
)

HALF_STEP = 82
BESIDE = 22
"""The distance from a line to the words that belong to it."""
_ROW = 22
_PAD = 7


def step_symbol(chart: Chart, step: Step, x: int, y: int) -> Group:
    """A step with its actions. The box grows with them, so that they never reach below it."""
    names, actions = wrap(step.name, 16, 3), list(chart.of_step(step.name))
    height = max(len(names) * LINE + 23, len(actions) * _ROW)
    left, right, bottom, middle = x - HALF_STEP, x + HALF_STEP, y + height, y + height // 2
    group = Group(
        "step", {"name": step.name}, "\n".join(filter(None, (step.name, step.description)))
    )
    group.add(Box("box", Bounds(left, y, right, bottom)))
    if step.initial:
        group.add(Box("initial", Bounds(left + 3, y + 3, right - 3, bottom - 3)))
    top = middle - len(names) * LINE // 2
    for row, name in enumerate(names):
        group.add(label("name", x - width_of(name) // 2, top + row * LINE, name))
    group.add(
        dot("breakpoint", left + 13, middle, 5),
        Text("mark", Bounds(right - 20, middle - 7, right - 5, middle - 7 + LINE), ""),
    )
    if actions:
        group.add(wire((right, middle), (right + 16, middle)))
        group.add(*_action_block(actions, right + 16, middle - len(actions) * _ROW // 2))
    return group


def hook_symbol(chart: Chart, hook: Hook, x: int, y: int) -> Group:
    block = _action_block(list(chart.of_hook(hook)), x - HALF_STEP, y + LINE + 3)
    return Group("hook", parts=[label("note", x - HALF_STEP, y, hook.value), *block])


def signal_symbol(signal: DeclaredSignal, x: int, y: int) -> Group:
    rule, left = good_reading(signal), x - HALF_STEP
    group = Group("signal", {"signal": signal.name}, f"{signal.name}\n{rule}")
    group.add(label("caption", left, y, f"signal {shorten(signal.name, 40)}"))
    group.add(*paragraph("note", left, y + LINE, wrap(rule, 48, 3)))
    return group


def guard_symbol(guard: Guard, x: int, y: int) -> Group:
    rule, where = rule_of(guard)
    title = "\n".join(filter(None, (guard.name, rule, where, guard.message)))
    group, left = Group("guard", {"guard": guard.name}, title), x - HALF_STEP
    group.add(label("caption", left, y, f"guard {shorten(guard.name, 40)}"))
    group.add(*paragraph("trip", left, y + LINE, wrap(rule, 48, 4)))
    group.add(*paragraph("note", left, group.bounds().bottom, wrap(where, 48, 3)))
    return group


def transition_symbol(chart: Chart, way: Exit, number: int | None, x: int, y: int) -> Group:
    """A transition.

    `number` says when it is tried, among several. An implied one is drawn fainter.
    """
    lines = wrap(way.condition, 34, 4)
    bottom = y + len(lines) * LINE + 12
    middle = (y + bottom) // 2
    title = ": ".join(filter(None, (way.condition, chart.recipe.conditions.get(way.condition))))
    if way.transition is None:
        group, role = Group("implied", title="No transition is written here"), "note"
    else:
        group, role = Group("transition", {"index": str(way.transition)}, title), "condition"
    group.add(wire((x, y), (x, bottom)), line("bar", (x - 14, middle), (x + 14, middle)))
    group.add(*paragraph(role, x + BESIDE, y + 6, lines))
    if number:
        group.add(label("note", x - 19 - width_of(str(number)), middle - 7, str(number)))
    return group


def branch_symbol(branch: Branch, x: int, y: int) -> Group:
    """The name and the branch's keys. The lines are added once the legs have their places."""
    cancel = branch.cancel_condition and f"cancel if {branch.cancel_condition}"
    group = Group("branch", {"name": branch.name}, "\n".join(filter(None, (branch.name, cancel))))
    group.add(label("caption", x + BESIDE, y, shorten(branch.name, 26)))
    if cancel:
        group.add(*paragraph("cancel", x + BESIDE, y + LINE, wrap(cancel, 34, 3)))
    if leave := leave_of(branch):
        group.add(label("note", x + BESIDE, group.bounds().bottom, leave))
    group.add(wire((x, y), (x, group.bounds().bottom + 5)))
    return group


def double_line(left: int, right: int, y: int) -> Group:
    ends = left - 50, right + 50
    return Group("double", parts=[line("rail", *((x, at) for x in ends)) for at in (y, y + 4)])


def end_symbol(x: int, y: int) -> Group:
    ring, centre = dot("ring", x, y + 20, 8), dot("centre", x, y + 20, 4)
    word = label("note", x + BESIDE, y + 13, "end")
    return Group("end", parts=[wire((x, y), (x, y + 12)), ring, centre, word])


def _action_block(actions: list[tuple[int, Action]], left: int, top: int) -> Iterable[Group]:
    cells = [(qualifier_of(a) if a.step else "P", shorten(a.name, 28)) for _, a in actions]
    divide = left + max(width_of(qualifier) for qualifier, _ in cells) + 2 * _PAD
    right = divide + max(width_of(name) for _, name in cells) + 2 * _PAD
    for (index, action), (qualifier, name) in zip(actions, cells, strict=True):
        subject = action.cloudevent_type or action.handler or action.work_master or action.message
        remarks = "; ".join(remarks_on(action))
        timed = f"{action.qualifier} {action.duration}" if _has_timed_expression(action) else ""
        lines = action.name, f"{action.interaction} {subject}".rstrip(), timed, remarks
        title = "\n".join(filter(None, lines))
        row = Group("action", {"action": action.name, "action-index": str(index)}, title)
        row.add(
            Box("cell", Bounds(left, top, divide, top + _ROW)),
            Box("cell", Bounds(divide, top, right, top + _ROW)),
            label("qualifier", left + _PAD, top + 4, qualifier),
            label("action-name", divide + _PAD, top + 4, name),
        )
        if remarks:
            row.add(label("remark", right + _PAD, top + 4, wrap(remarks, 48, 1)[0]))
        yield row
        top += _ROW


def _has_timed_expression(action: Action) -> bool:
    return isinstance(action.duration, str) and qualifier_of(action) != action.qualifier
