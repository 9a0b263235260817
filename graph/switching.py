"""Action control: what is on, and what switches it off.

Nothing here switches an action off by name. Steps and latches come and go as `Hold`s, and
`switch_off_unheld` then stops whatever no longer has one. So there is one way out for every
action, whether its step is left, its limit runs out, it is reset, or the job ends.
"""

from collections.abc import Iterable, Iterator

from graph import attempts, variables
from graph.clock import milliseconds
from graph.conditions import steps_ahead
from graph.copying import replace
from graph.effects import Withdraw
from graph.qualifiers import RULES, Holder, On
from graph.recipe import Interaction, Qualifier
from graph.routes import Kind
from graph.scope import Attempt, Delay, Hold, Phase, Purpose, Scope, Switch, Visit
from graph.turn import Turn


def start_step(turn: Turn, scope: Scope, visit: Visit) -> None:
    """Act on each qualifier of a step that has started: resets first, then the rest in order."""
    actions = list(turn.run.chart(scope).of_step(visit.place.name))
    for index, action in actions:
        if action.qualifier is Qualifier.R:
            _reset(turn, scope, visit, index)
    switch_off_unheld(turn, scope, starting=visit)
    for index, action in actions:
        rule = RULES[action.qualifier]
        if rule.held_by is Holder.LATCH and _is_reset(turn, scope, visit, index):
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
    switch_off_unheld(turn, scope)
    for index, action in turn.run.chart(scope).of_step(visit.place.name):
        if RULES[action.qualifier].on is On.EXIT:
            _go_on(turn, scope, visit.id, index, turn.run.events_held)


def mind_timers(turn: Turn, scope: Scope) -> None:
    """End the limits that have run out, then start the delayed and repeating actions."""
    for hold in scope.holds:
        if turn.due(hold.until):
            scope.holds = tuple(other for other in scope.holds if other is not hold)
            _withdraw_overtaken(turn, scope, hold)
    switch_off_unheld(turn, scope)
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
        scope.holds += (Hold(start.action, start.visit, _limit(turn, scope, start.action)),)


def _latch(turn: Turn, scope: Scope, index: int) -> None:
    key = turn.key(scope, index)
    switch = scope.switches[key]
    scope.switches[key] = replace(
        switch,
        stop_type=switch.stop_type or turn.action(scope, index).stop_type,
        reset_type=turn.run.chart(scope).reset_types.get(key, ""),
    )
    if all(hold.visit or hold.action != index for hold in scope.holds):
        scope.holds += (Hold(index, until=_limit(turn, scope, index)),)


def _limit(turn: Turn, scope: Scope, index: int, since: int | None = None) -> int | None:
    action = turn.action(scope, index)
    if not RULES[action.qualifier].limited:
        return None
    return (turn.now.steady if since is None else since) + milliseconds(action.duration)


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


def _go_off(turn: Turn, scope: Scope, key: str, switch: Switch) -> None:
    del scope.switches[key]
    action = turn.action(scope, switch.action)
    turn.note("off", step=scope.label + action.step, action=action.name)
    for attempt in tuple(_starts(turn, scope, key)):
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


_WAITS = (Interaction.PULL_EVENT, Interaction.PROMPT)


def _withdraw_overtaken(turn: Turn, scope: Scope, hold: Hold) -> None:
    """A limit ran out before its command was answered.

    If the command is still unpublished, it and its stop would go out back to back, and the chart
    would go on as if the dose had been given. Withdrawn, it times out, and that is seen.
    """
    action = turn.action(scope, hold.action)
    for attempt in tuple(_starts(turn, scope, turn.key(scope, hold.action))):
        if attempt.action == hold.action and action.interaction is Interaction.PUSH_COMMAND:
            turn.emit(Withdraw(attempt.id))
            if attempt.deadline is None and not attempt.fault and action.stop_timeout_seconds:
                deadline = turn.chart_time + milliseconds(action.stop_timeout_seconds)
                scope.attempts[attempt.id] = replace(attempt, deadline=deadline)


def _reset(turn: Turn, scope: Scope, visit: Visit, index: int) -> None:
    key = turn.key(scope, index)
    scope.holds = tuple(h for h in scope.holds if h.visit or turn.key(scope, h.action) != key)
    scope.delays = tuple(
        delay
        for delay in scope.delays
        if turn.key(scope, delay.action) != key
        or RULES[turn.action(scope, delay.action).qualifier].held_by is not Holder.LATCH
    )
    for attempt in tuple(_starts(turn, scope, key)):
        if RULES[turn.action(scope, attempt.action).qualifier].held_by is Holder.LATCH:
            scope.attempts[attempt.id] = replace(attempt, reset=True)
    if switch := scope.switches.get(key):
        reset_type = switch.reset_type and turn.action(scope, index).cloudevent_type
        reset_type = reset_type or switch.reset_type
        scope.switches[key] = replace(switch, visit=visit.id, reset_type=reset_type)
    for other in tuple(scope.visits.values()):
        if other.phase is Phase.ENTERED and key not in other.overruled:
            scope.revise(other.id, overruled=(*other.overruled, key))


def _is_reset(turn: Turn, scope: Scope, visit: Visit, index: int) -> bool:
    """R wins a tie: no latch is set while a step that resets it is active, or being entered."""
    chart, key = turn.run.chart(scope), turn.key(scope, index)
    return key in visit.overruled or any(
        action.qualifier is Qualifier.R and chart.keys[other] == key
        for each in scope.visits.values()
        if each.place.kind is Kind.STEP and each.phase is not Phase.LEAVING
        for other, action in chart.of_step(each.place.name)
    )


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
                if not takes_over or turn.due(_limit(turn, scope, index, visit.entered)):
                    continue
                if rule.held_by is Holder.STEP or not _is_reset(turn, scope, visit, index):
                    yield turn.key(scope, index)


def _starts(turn: Turn, scope: Scope, key: str) -> Iterator[Attempt]:
    """The starts and repeats under way of what `key` holds on."""
    for attempt in scope.attempts.values():
        if attempt.purpose in (Purpose.START, Purpose.REPEAT):
            rule = RULES[turn.action(scope, attempt.action).qualifier]
            if turn.key(scope, attempt.action) == key and rule.held_by is not Holder.NOTHING:
                yield attempt


def _busy(turn: Turn, scope: Scope, key: str) -> bool:
    running = any(turn.key(scope, caller.action) == key for _, caller in turn.children(scope))
    return running or any(_starts(turn, scope, key))
