"""What must be true of the core for any chart and any order of input.

`Job` saves and reloads the run after every input, and each history is then played again without
doing so.
"""

from collections import Counter

from graph.advance import advance
from graph.clock import Now
from graph.job.effects import Command, Fork, LegFinished, Refused, SendCall, SendStep, VisitEnded
from graph.job.inputs import Admit, Begin, Call, Converge, Reply, Signal, Silence, Tick
from graph.job.lifecycle import Method
from graph.job.run import Run
from graph.rules.agenda import owed
from tests.support.core import Job

_REPEATABLE = Admit | Begin | Call | Converge | Reply | Signal | Silence | Tick
"""The inputs whose repeat changes nothing. The store knows a repeat of any other by its id."""


class Checked(Job):
    """It keeps its inputs and effects in `history`, and checks itself after each input."""

    def __init__(self, *recipe, **more):
        self.history = []
        super().__init__(*recipe, **more)

    def apply(self, input):
        effects = super().apply(input)
        self.history.append((input, self.now, effects))
        self.check_at_rest(input)
        return effects

    def check_at_rest(self, input):
        run, now = self.run, self.now
        # A second Resume does count, since the job may be held again. So does a second Silence if
        # the job asks for one, as it does when the first of two timeouts has aborted it.
        asked_for = run.agenda.timeout is not None and input == Silence(run.agenda.timeout)
        if isinstance(input, _REPEATABLE) and input != Call(Method.RESUME) and not asked_for:
            again, effects = advance(run, input, now)
            assert again.scopes == run.scopes or run.agenda.timer == now.steady + 1
            assert not [e for e in effects if isinstance(e, Command | SendStep | LegFinished)]
        if (run.agenda.timer or 0) > now.steady + 1:
            early = Now(run.agenda.timer - 1, run.agenda.timer - 1)
            assert advance(run, Tick(), early)[1] == [], "something was due before its timer"
        if run.open and run.agenda.timer is None:
            later = Now(now.steady + 10**7, now.wall + 10**7)
            assert advance(run, Tick(), later)[1] == [], "something was due without a timer"

    def check_owed_tasks(self):
        queued = {getattr(task, "visit", None) or task.fork for task in self.tasks}
        tasks = [task for _, task in owed(self.run, self.now)]
        due = {getattr(t, "visit", None) or t.fork.id for t in tasks if not isinstance(t, SendCall)}
        assert {t for t in tasks if isinstance(t, SendCall)} <= set(self.of(SendCall))
        assert due <= queued, "a task is owed that was never sent"

    def check_the_end(self):
        assert not self.run.open, "the job is stuck"
        assert not self.run.occupying
        commands = self.of(Command)
        assert len({command.id for command in commands}) == len(commands)
        self._check_visits()
        self._check_replay()

    def _check_visits(self):
        visits = {
            kind: Counter(note["visit"] for note in self.notes(kind))
            for kind in ("entered", "started", "joined", "left")
        }
        assert {times for each in visits.values() for times in each.values()} <= {1}
        assert visits["entered"] == visits["left"]
        assert {task.visit for task in self.of(SendStep)} <= {e.task for e in self.of(VisitEnded)}
        reports = Counter(done.leg for done in self.of(LegFinished))
        assert set(reports.values()) <= {1}
        for fork in self.of(Fork):
            if fork.id in visits["joined"]:
                assert sum(leg.fork == fork for leg in reports) == fork.legs

    def _check_replay(self):
        run = Run(self.run.id, self.run.station, self.run.order, serial=1)
        for input, now, effects in self.history:
            before = run
            run, replayed = advance(run, input, now)
            assert replayed == effects
            assert run is before or not any(isinstance(effect, Refused) for effect in effects)
        assert run == self.run
