"""Running one case, and the record of what happened."""

from dataclasses import dataclass, field
from typing import Any

from graph.chart.recipe import Interaction
from graph.chart.routes import Kind
from graph.clock import milliseconds
from graph.job import notes
from graph.job.effects import Effect, Notice, Refused, Sampled, Withdraw
from graph.job.inputs import Admit, Answer, Call, Input, Silence, Tick
from graph.job.lifecycle import Method, Outcome, Refusal, State
from graph.job.notes import JournalEntry
from graph.job.run import Order
from graph.names import fold
from graph.status import waits
from stepchord.simulator.scenario import Case, Sent
from stepchord.simulator.suite import Suite
from stepchord.simulator.timeline import NOTICE
from stepchord.simulator.virtual import VirtualJob
from stepchord.simulator.world import World, is_command


@dataclass(frozen=True, slots=True)
class Record:
    """What happened in one case. The defaults describe a job whose order was refused."""

    refusals: list[str]
    state: State | None = None
    outcome: Outcome | None = None
    reason: str = ""
    duration: float = 0
    variables: dict[str, Any] = field(default_factory=dict)
    running_at: list[str] = field(default_factory=list)
    waits: list[str] = field(default_factory=list)
    journal: list[JournalEntry] = field(default_factory=list)
    """The job's journal, with its readings. Its times are milliseconds since the start."""
    overran: bool = False
    """Whether it was cut short by `limit_entries`."""

    @property
    def steps(self) -> list[str]:
        return [each.note.step for each in self.journal if isinstance(each.note, notes.StepStarted)]

    @property
    def commands(self) -> list[Sent]:
        return [
            Sent(each.note.type, each.at / 1000, each.note.data)
            for each in self.journal
            if is_command(each.note)
        ]


def simulate(suite: Suite, case: Case) -> Record:
    try:
        job = _Job(suite.order(case), World(case))
    except Refusal as refusal:
        return Record([refusal.message])
    job.apply(Call(Method.STORE_AND_START))
    job.journal.clear()
    job.apply(Admit(case.signals, dict.fromkeys(map(fold, case.signals), 0)))
    limit = milliseconds(case.limit_seconds or Case().limit_seconds)
    while not (overran := job.entries > case.limit_entries) and job.proceed(limit):
        pass
    run = job.run
    if run.open and not overran:
        job.time = limit
    visits = [
        (scope.label, v.place) for scope in run.scopes.values() for v in scope.visits.values()
    ]
    return Record(
        job.refusals,
        run.state,
        None if run.open else run.outcome,
        run.reason or run.interruption,
        (job.time if run.ended is None else run.ended) / 1000,
        run.variables,
        [label + place.name for label, place in visits if place.kind is Kind.STEP],
        [wait.text for wait in waits(run, job.now)],
        job.journal,
        overran,
    )


class _Job(VirtualJob):
    def __init__(self, order: Order, world: World) -> None:
        super().__init__(order)
        self.world = world
        self.journal: list[JournalEntry] = []
        self.refusals: list[str] = []

    @property
    def entries(self) -> int:
        """What counts towards `limit_entries`. A repeat counts even if it changes nothing."""
        return max(len(self.journal), self.world.repeats)

    def proceed(self, limit: int) -> bool:
        """Apply the next input, and return whether there was one before the time `limit`.

        Within one instant, tasks come first, then resources, the scenario's inputs and deadlines.
        """
        if self.tasks:
            self.apply(self.tasks.pop(0))
            return True
        claims = self.run.agenda.claims if self.run.frozen_at is None else ()
        free, grant = (claims and self.world.next_grant(claims, self.time)) or (None, None)
        planned, deadline = self.world.next_time, self.next_deadline
        time = min((at for at in (free, planned, deadline) if at is not None), default=None)
        if time is None or time > limit:
            return False
        self.time = max(self.time, time)
        if grant and time == free:
            self.apply(grant)
        elif time == planned:
            self.apply(self.world.take())
        else:
            self.apply(Tick() if time == self.run.agenda.timer else Silence(self.time))
        return True

    def apply(self, input: Input) -> list[Effect]:
        effects = super().apply(input)
        for effect in effects:
            match effect:
                case JournalEntry():
                    self.journal.append(effect)
                    self.world.observe(effect.note, self.time)
                case Sampled(at, _, label, sub_recipe, values):
                    reading = notes.VariablesSet(label, values, sub_recipe)
                    self.journal.append(JournalEntry(0, at, reading))
                case Withdraw() if self.run.frozen_at is None:  # A pause leaves its reply to come.
                    self.world.drop(effect.command)
                case Notice(reason, data):
                    note = notes.UnknownNote(NOTICE, {"reason": reason, "data": data})
                    self.journal.append(JournalEntry(0, self.time, note))
                case Refused() if effect.kind != "late" or isinstance(input, Call | Answer):
                    self.refusals.append(effect.message)
                    self.journal.append(
                        JournalEntry(0, self.time, notes.InputRefused(effect.message))
                    )
        if not self.run.open:
            self.world.stop_repeating()
        if self.run.frozen_at is not None:
            self._kill_cut_off_handlers()
        return effects

    def _kill_cut_off_handlers(self) -> None:
        """As a worker does when a pause switches their outputs off. They never return."""
        for scope in self.run.scopes.values():
            actions = self.run.chart(scope).actions
            for attempt in scope.attempts.values():
                calls = actions[attempt.action].interaction is Interaction.CALL
                if attempt.cut_off and calls and not attempt.command:
                    self.world.drop(attempt.id)
