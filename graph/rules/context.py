"""What the rules work on during one call of `advance`."""

from collections.abc import Iterator, Mapping

from graph import ids
from graph.chart.recipe import Action, DeclaredSignal
from graph.clock import Now
from graph.job import notes
from graph.job.attempt import Attempt
from graph.job.effects import Effect, StateChanged
from graph.job.lifecycle import TRANSITIONS, Happening, Method, Outcome, State, by_start_time
from graph.job.notes import JournalEntry
from graph.job.output import Activation
from graph.job.run import Run
from graph.job.scope import Caller, Scope
from graph.job.senders import Cause
from graph.job.visit import Visit
from graph.names import fold


class Fatal(Exception):
    """Raised by a rule to abort the job. `visit` is the step that is to blame, if there is one.

    An action's or a step's own fault also names its `scope`. If that is a sub-recipe, its caller
    may catch the fault, and the job goes on.
    """

    def __init__(self, outcome: Outcome, reason: str, visit: str = "", scope: str = "") -> None:
        super().__init__(reason)
        self.outcome = outcome
        self.reason = reason
        self.visit = visit
        self.scope = scope


class Unworkable(Fatal):
    """The job is aborted because an expression cannot be worked out.

    The cause is often a signal, which the next job would read too. So it counts towards a halt.
    """


class Context:
    """A draft of the run, the time, and the effects gathered so far."""

    def __init__(self, run: Run, now: Now, doubted_since: int | None = None) -> None:
        self.run = run
        self.now = now
        self.doubted_since = doubted_since
        """After a gap in our heartbeat, the steady time from which the outputs may have been off.

        Equipment that has missed us switches off and sends a hold, which may still be unread.
        """
        self.cause: Cause | None = None
        """The call that is being applied, if it came as a message."""
        self.effects: list[Effect] = []
        self.timers: list[int] = []
        """The steady times at which the job needs a tick, as the latest pass over the rules found.
        """

    @property
    def frozen(self) -> bool:
        """Whether the chart's clock stands still: from an interruption until `on_resume` ends."""
        return self.run.frozen_at is not None

    @property
    def chart_time(self) -> int:
        frozen_at = self.run.frozen_at
        return self.now.steady - self.run.origin if frozen_at is None else frozen_at

    def steady(self, chart_time: int | None) -> int | None:
        """The steady time at which the chart's clock will show this time.

        None while it is stopped.
        """
        return None if chart_time is None or self.frozen else chart_time + self.run.origin

    def due(self, steady: int | None) -> bool:
        """Whether a steady time has come.

        If it is still to come, a tick is asked for at that time.
        """
        if steady is not None and steady > self.now.steady:
            self.timers.append(steady)
        return steady is not None and steady <= self.now.steady

    def await_certainty(self) -> None:
        """Keep the job's timer overdue, so that it is ticked until the doubt has ended."""
        self.timers.append(self.doubted_since or 0)

    def derive(self, *causes: object) -> str:
        """An id that is the same whenever it is made from the same causes in this run."""
        return ids.derive(self.run.id, *causes)

    def action(self, scope: Scope, index: int) -> Action:
        return self.run.chart(scope).actions[index]

    def key(self, scope: Scope, index: int) -> str:
        return self.run.chart(scope).keys[index]

    def declared_signals(self, scope: Scope) -> Mapping[str, DeclaredSignal]:
        """The signals that a chart declares, by their folded names.

        A sub-recipe also has its callers' declarations, except for names that it sets itself.
        """
        chart = self.run.chart(scope)
        caller = self.run.scopes.get(scope.caller.scope) if scope.caller else None
        if not (scope.caller and caller and (above := self.declared_signals(caller))):
            return chart.signals
        given = (*scope.caller.parameters, *self.run.order.masters[scope.master].parameters)
        own = chart.own_names.union(map(fold, given))
        return {key: each for key, each in above.items() if key not in own} | chart.signals

    def output_key(self, scope: Scope, user: Activation | Attempt | Caller) -> str:
        """The key of the output that something uses. In format 1 that was always its action's."""
        return user.output or self.key(scope, user.action)

    def attempts(self) -> Iterator[tuple[Scope, Attempt]]:
        """The attempts of every scope.

        The caller may end attempts meanwhile, and those are skipped.
        """
        for scope in tuple(self.run.scopes.values()):
            for attempt_id in tuple(scope.attempts):
                if attempt := scope.attempts.get(attempt_id):
                    yield scope, attempt

    def find_attempt(self, attempt_id: str) -> tuple[Scope, Attempt] | None:
        for scope in self.run.scopes.values():
            if attempt := scope.attempts.get(attempt_id):
                return scope, attempt
        return None

    def find_visit(self, visit_id: str) -> tuple[Scope, Visit] | None:
        for scope in self.run.scopes.values():
            if visit := scope.visits.get(visit_id):
                return scope, visit
        return None

    def children(self, scope: Scope) -> list[tuple[Scope, Caller]]:
        """The sub-recipes that a chart is running."""
        scopes = self.run.scopes.values()
        return [(s, s.caller) for s in scopes if s.caller and s.caller.scope == scope.id]

    def family(self, scope: Scope) -> list[Scope]:
        """A chart and all the sub-recipes that run inside it, in the order of their start."""
        found = {scope.id: scope}
        for each in self.run.scopes.values():
            if each.caller and each.caller.scope in found:
                found[each.id] = each
        return list(found.values())

    def visits(self) -> Iterator[tuple[Scope, Visit]]:
        return ((s, visit) for s in self.run.scopes.values() for visit in s.visits.values())

    def emit(self, effect: Effect) -> None:
        self.effects.append(effect)

    def note(self, note: notes.Note) -> None:
        """Add a note to the job's journal."""
        self.run.notes += 1
        self.emit(JournalEntry(self.run.notes, self.now.wall, note))

    def follow(self, cause: Method | Happening, reason: str = "") -> None:
        """Change the job's state along the life cycle's table."""
        self._become(TRANSITIONS[cause, self.run.state], reason)

    def follow_start_time(self) -> None:
        """Move a queued job between Waiting and Ready, as its StartTime requires."""
        if self._timed(self.run.state) is not self.run.state:
            self._become(self.run.state, "")

    def interrupt(self, cause: Method | Happening, reason: str, *, by_guard: bool = False) -> None:
        """Hold or suspend the job.

        If it is interrupted already, the new reason replaces the old.
        """
        self.run.frozen_at = self.chart_time
        self.run.interruption, self.run.interrupted_by_guard = reason, by_guard
        if (cause, self.run.state) in TRANSITIONS:
            self.follow(cause, reason)

    def _timed(self, state: State) -> State:
        start_time = self.run.order.start_time
        return by_start_time(state, early=start_time is not None and self.now.wall < start_time)

    def _become(self, state: State, reason: str) -> None:
        self.run.state = self._timed(state)
        stop = self.run.stop_cause if state is State.ENDED else None
        self.emit(StateChanged(self.run.state, stop or self.cause))
        self.note(notes.StateReached(self.run.state, reason))
