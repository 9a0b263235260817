"""Action control: what the qualifiers of a step switch on, and when they let go of it."""

from graph.chart.qualifiers import RULES, Holder, On
from graph.chart.recipe import Interaction, Qualifier
from graph.clock import milliseconds
from graph.copying import replace
from graph.job.scope import Attempt, Delay, Hold, Purpose, Scope, Switch, Visit
from graph.rules import activations, attempts
from graph.rules.context import Turn


def start_step(turn: Turn, scope: Scope, visit: Visit) -> None:
    """Act on each qualifier of a step that has started: resets first, then the rest in order."""
    actions = list(turn.run.chart(scope).of_step(visit.place.name))
    for index, action in actions:
        if action.qualifier is Qualifier.R:
            activations.reset(turn, scope, visit, index)
    activations.switch_off_unheld(turn, scope, starting=visit)
    for index, action in actions:
        rule = RULES[action.qualifier]
        if rule.held_by is Holder.LATCH and activations.is_reset(turn, scope, visit, index):
            continue
        if rule.on is On.ENTRY:
            _go_on(turn, scope, visit.id, index, visit.events_before)
        elif rule.delayed and all(delay.action != index for delay in scope.delays):
            at = turn.chart_time + milliseconds(action.duration)
            scope.delays += (Delay(index, visit.id, at),)


def leave_step(turn: Turn, scope: Scope, visit: Visit) -> None:
    """Let go of all that a step holds on, and fire its P0 actions."""
    scope.holds = tuple(hold for hold in scope.holds if hold.visit != visit.id)
    scope.delays = tuple(
        delay
        for delay in scope.delays
        if delay.visit != visit.id
        or RULES[turn.action(scope, delay.action).qualifier].on is On.DELAY
    )
    for child, caller in turn.children(scope):
        pulse = RULES[turn.action(scope, caller.action).qualifier].held_by is Holder.NOTHING
        if pulse and caller.visit == visit.id:
            child.must_end = True
    activations.switch_off_unheld(turn, scope)
    for index, action in turn.run.chart(scope).of_step(visit.place.name):
        if RULES[action.qualifier].on is On.EXIT:
            _go_on(turn, scope, visit.id, index, turn.run.events_held)


def mind_timers(turn: Turn, scope: Scope) -> None:
    """End the limits that have run out, then start the delayed and repeating actions."""
    for hold in scope.holds:
        if turn.due(hold.until):
            scope.holds = tuple(other for other in scope.holds if other is not hold)
            activations.withdraw_overtaken(turn, scope, hold)
    activations.switch_off_unheld(turn, scope)
    for delay in sorted(scope.delays, key=lambda delay: delay.at):
        if turn.due(turn.steady(delay.at)):
            scope.delays = tuple(other for other in scope.delays if other is not delay)
            _go_on(turn, scope, delay.visit, delay.action, turn.run.events_held)
    for key, switch in tuple(scope.switches.items()):
        if turn.due(turn.steady(switch.repeat_at)) and not _busy(turn, scope, key):
            _repeat(turn, scope, key, switch)


def try_again(turn: Turn, scope: Scope, attempt: Attempt) -> None:
    """Restart an attempt that waited for Resume. A limited action gets its whole time anew."""
    rule = RULES[turn.action(scope, attempt.action).qualifier]
    on = turn.key(scope, attempt.action) in scope.switches
    if attempt.purpose is Purpose.START and rule.limited and not attempt.reset:
        scope.holds = tuple(hold for hold in scope.holds if hold.action != attempt.action)
        _hold_on(turn, scope, replace(attempt, id=turn.derive(attempt.id, "again")))
    elif attempt.purpose is not Purpose.HOOK and rule.held_by is not Holder.NOTHING and not on:
        attempts.give_up(turn, scope, attempt)
        return
    attempts.retry(turn, scope, attempt)


def _go_on(turn: Turn, scope: Scope, visit_id: str, index: int, events_before: int) -> None:
    action = turn.action(scope, index)
    rule = RULES[action.qualifier]
    start = Attempt(turn.derive(visit_id, index), index, Purpose.START, visit_id)
    key = turn.key(scope, index)
    if rule.held_by is Holder.LATCH and key in scope.switches:
        _latch(turn, scope, index)
        return
    start = attempts.prepare(turn, scope, replace(start, events_before=events_before))
    if rule.held_by is not Holder.NOTHING:
        _hold_on(turn, scope, start)
    attempts.launch(turn, scope, start)


def _hold_on(turn: Turn, scope: Scope, start: Attempt) -> None:
    action = turn.action(scope, start.action)
    key = turn.key(scope, start.action)
    earlier = scope.switches.get(key) or Switch(start.action, "", "", {})
    every = milliseconds(action.every_seconds)
    scope.switches[key] = replace(
        earlier,
        action=start.action,
        cause=start.id,
        visit=start.visit,
        parameters=start.parameters,
        stop_type=action.stop_type or earlier.stop_type,
        flag=earlier.flag or action.interaction is Interaction.FLAG,
        repeat_at=turn.chart_time + every if every else None,
    )
    if RULES[action.qualifier].held_by is Holder.LATCH:
        _latch(turn, scope, start.action)
    else:
        scope.holds += (
            Hold(start.action, start.visit, activations.limit(turn, scope, start.action)),
        )


def _latch(turn: Turn, scope: Scope, index: int) -> None:
    key = turn.key(scope, index)
    switch = scope.switches[key]
    scope.switches[key] = replace(
        switch,
        stop_type=switch.stop_type or turn.action(scope, index).stop_type,
        reset_type=turn.run.chart(scope).reset_types.get(key, ""),
    )
    if all(hold.visit or hold.action != index for hold in scope.holds):
        scope.holds += (Hold(index, until=activations.limit(turn, scope, index)),)


def _repeat(turn: Turn, scope: Scope, key: str, switch: Switch) -> None:
    again = Attempt(
        turn.derive(switch.cause, "repeat"), switch.action, Purpose.REPEAT, switch.visit
    )
    again = attempts.prepare(turn, scope, replace(again, events_before=turn.run.events_held))
    every = milliseconds(turn.action(scope, switch.action).every_seconds)
    on_the_beat = (switch.repeat_at or 0) + every
    repeat_at = on_the_beat if on_the_beat > turn.chart_time else turn.chart_time + every
    scope.switches[key] = replace(switch, cause=again.id, repeat_at=repeat_at)
    attempts.launch(turn, scope, again)


def _busy(turn: Turn, scope: Scope, key: str) -> bool:
    running = any(turn.key(scope, caller.action) == key for _, caller in turn.children(scope))
    return running or any(activations.starts(turn, scope, key))
