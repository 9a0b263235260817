"""What holds an action on, and switching off what nothing holds.

No action is switched off by name. Steps and latches come and go as `Hold`s, and
`switch_off_unheld` then stops whatever no longer has one. So there is one way out for every
action, whether its step is left, its limit runs out, it is reset, or the job ends.
"""

from collections.abc import Iterable, Iterator

from graph.chart.qualifiers import RULES, Holder, On
from graph.chart.recipe import Interaction, Qualifier
from graph.chart.routes import Kind
from graph.clock import milliseconds
from graph.copying import replace
from graph.job.effects import Withdraw
from graph.job.scope import Attempt, Hold, Phase, Purpose, Scope, Switch, Visit
from graph.rules import attempts, variables
from graph.rules.conditions import steps_ahead
from graph.rules.context import Turn

_WAITS = (Interaction.PULL_EVENT, Interaction.PROMPT)


def switch_off_unheld(turn: Turn, scope: Scope, starting: Visit | None = None) -> None:
    """Switch off, latest first, what nothing holds on and no step is about to take over."""
    if not scope.switches:
        return
    holders = {turn.key(scope, hold.action): hold.visit for hold in scope.holds}
    all_held = scope.switches.keys() <= holders.keys()
    coming = () if all_held else set(_about_to_be_held(turn, scope, starting))
    for key, switch in reversed(tuple(scope.switches.items())):
        if holders.get(key) not in (None, "", switch.visit):
            scope.switches[key] = replace(switch, visit=holders[key])
        elif key not in holders and key not in coming:
            _go_off(turn, scope, key, switch)


def reset(turn: Turn, scope: Scope, visit: Visit, index: int) -> None:
    key = turn.key(scope, index)
    scope.holds = tuple(h for h in scope.holds if h.visit or turn.key(scope, h.action) != key)
    scope.delays = tuple(
        delay
        for delay in scope.delays
        if turn.key(scope, delay.action) != key
        or RULES[turn.action(scope, delay.action).qualifier].held_by is not Holder.LATCH
    )
    for attempt in tuple(starts(turn, scope, key)):
        if RULES[turn.action(scope, attempt.action).qualifier].held_by is Holder.LATCH:
            scope.attempts[attempt.id] = replace(attempt, reset=True)
    if switch := scope.switches.get(key):
        reset_type = switch.reset_type and turn.action(scope, index).cloudevent_type
        reset_type = reset_type or switch.reset_type
        scope.switches[key] = replace(switch, visit=visit.id, reset_type=reset_type)
    for other in tuple(scope.visits.values()):
        if other.phase is Phase.ENTERED and key not in other.overruled:
            scope.revise(other.id, overruled=(*other.overruled, key))


def is_reset(turn: Turn, scope: Scope, visit: Visit, index: int) -> bool:
    """R wins a tie: no latch is set while a step that resets it is active, or being entered."""
    chart, key = turn.run.chart(scope), turn.key(scope, index)
    return key in visit.overruled or any(
        action.qualifier is Qualifier.R and chart.keys[other] == key
        for each in scope.visits.values()
        if each.place.kind is Kind.STEP and each.phase is not Phase.LEAVING
        for other, action in chart.of_step(each.place.name)
    )


def withdraw_overtaken(turn: Turn, scope: Scope, hold: Hold) -> None:
    """A limit ran out before its command was answered.

    If the command is still unpublished, it and its stop would go out back to back, and the chart
    would go on as if the dose had been given. Withdrawn, it times out, and that is seen.
    """
    action = turn.action(scope, hold.action)
    for attempt in tuple(starts(turn, scope, turn.key(scope, hold.action))):
        if attempt.action == hold.action and action.interaction is Interaction.PUSH_COMMAND:
            turn.emit(Withdraw(attempt.id))
            if attempt.deadline is None and not attempt.fault and action.stop_timeout_seconds:
                deadline = turn.chart_time + milliseconds(action.stop_timeout_seconds)
                scope.attempts[attempt.id] = replace(attempt, deadline=deadline)


def limit(turn: Turn, scope: Scope, index: int, since: int | None = None) -> int | None:
    action = turn.action(scope, index)
    if not RULES[action.qualifier].limited:
        return None
    return (turn.now.steady if since is None else since) + milliseconds(action.duration)


def starts(turn: Turn, scope: Scope, key: str) -> Iterator[Attempt]:
    """The starts and repeats under way of what `key` holds on."""
    for attempt in scope.attempts.values():
        if attempt.purpose in (Purpose.START, Purpose.REPEAT):
            rule = RULES[turn.action(scope, attempt.action).qualifier]
            if turn.key(scope, attempt.action) == key and rule.held_by is not Holder.NOTHING:
                yield attempt


def _go_off(turn: Turn, scope: Scope, key: str, switch: Switch) -> None:
    del scope.switches[key]
    action = turn.action(scope, switch.action)
    turn.note("off", step=scope.label + action.step, action=action.name)
    for attempt in tuple(starts(turn, scope, key)):
        waits = turn.action(scope, attempt.action).interaction in _WAITS
        if waits or attempt.purpose is Purpose.REPEAT:
            attempts.give_up(turn, scope, attempt)
        else:  # Its reply still counts, but a retry would switch it on again.
            scope.attempts[attempt.id] = replace(attempt, retries=0)
    for child, caller in turn.children(scope):
        if turn.key(scope, caller.action) == key:
            child.must_end = True
            child.caller = replace(caller, visit=switch.visit)
    if switch.flag:
        variables.hold_flag(turn, scope, action.name, on=False)
    if stop_type := switch.stop_type or switch.reset_type:
        stop = Attempt(turn.derive(switch.cause, "stop"), switch.action, Purpose.STOP, switch.visit)
        attempts.launch(turn, scope, replace(stop, parameters=switch.parameters), stop_type)


def _about_to_be_held(turn: Turn, scope: Scope, starting: Visit | None) -> Iterator[str]:
    for visit in scope.visits.values():
        steps: Iterable[str] = ()
        if visit.phase is Phase.ENTERED or (starting and visit.id == starting.id):
            steps = (visit.place.name,)
        elif visit.phase is Phase.LEAVING:
            steps = steps_ahead(turn, scope, visit.onward)
        elif visit.place.kind in (Kind.CHOICE, Kind.MERGE):
            steps = steps_ahead(turn, scope, visit.place)
        for step in steps:
            for index, action in turn.run.chart(scope).of_step(step):
                rule = RULES[action.qualifier]
                takes_over = rule.on is On.ENTRY and rule.held_by is not Holder.NOTHING
                if not takes_over or turn.due(limit(turn, scope, index, visit.entered)):
                    continue
                if rule.held_by is Holder.STEP or not is_reset(turn, scope, visit, index):
                    yield turn.key(scope, index)
