"""What must hold for any chart and any order of input.

`Job` saves and reloads the run after every input, and each history is then played again without
doing so.
"""

import os
from collections import Counter
from random import Random

import pytest

from graph.advance import advance
from graph.clock import Now
from graph.copying import replace
from graph.job.effects import Command, Fork, LegFinished, Refused, SendStep, VisitEnded
from graph.job.inputs import Admit, Call, Event, Reply, Signal, Tick
from graph.job.lifecycle import Method
from graph.job.notes import JournalEntry
from graph.job.run import Run
from graph.rules.agenda import owed
from graph.rules.context import Context
from stepchord.simulator.virtual import VirtualJob
from store.redis.format import dump
from tests.core.charts import EVENTS, SWITCHES, Author
from tests.support.core import Job, assign, order_for, recipe
from tests.support.marks import slow_except

SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", "60")))


class Played(Job):
    def __init__(self, seed):
        self.random = Random(seed)
        self.history, self.unanswered = [], []
        main, sub = (
            Author(self.random, with_sub=True).recipe(),
            Author(self.random, "sub_").recipe(),
        )
        super().__init__(main, subs={"sub": sub}, working=False)

    def apply(self, input):
        effects = super().apply(input)
        self.history.append((input, self.now, effects))
        self.unanswered += [effect.id for effect in effects if isinstance(effect, Command)]
        self.check_at_rest(input)
        return effects

    def check_at_rest(self, input):
        run, now = self.run, self.now
        # Events count one by one, so it is the store that knows a repeated one, by its id. The
        # same goes for Resume, since the job may be held again.
        if not isinstance(input, Event) and input != Call(Method.RESUME):
            again, effects = advance(run, input, now)
            assert again.scopes == run.scopes or run.agenda.timer == now.steady + 1
            assert not [e for e in effects if isinstance(e, Command | SendStep | LegFinished)]
        if (run.agenda.timer or 0) > now.steady + 1:
            early = Now(run.agenda.timer - 1, run.agenda.timer - 1)
            assert advance(run, Tick(), early)[1] == [], "something was due before its timer"
        if run.open and run.agenda.timer is None:
            later = Now(now.steady + 10**7, now.wall + 10**7)
            assert advance(run, Tick(), later)[1] == [], "something was due without a timer"

    def act(self, hostile):
        random = self.random
        move = random.choices(
            ["task", "reply", "event", "signal", "wait", "error", "call"],
            [30, 30, 4, 6, 6, hostile, hostile * 2],
        )[0]
        if move == "task" and self.tasks:
            self.apply(self.tasks.pop(random.randrange(len(self.tasks))))
        elif move in ("reply", "error") and self.unanswered:
            command = self.unanswered.pop(random.randrange(len(self.unanswered)))
            self.apply(Reply(command, {"v": 1}, "fault" if move == "error" else ""))
        elif move == "event":
            self.apply(Event(random.choice(EVENTS), {}, addressed=random.random() < 0.5))
        elif move == "signal":
            self.apply(Signal({random.choice(SWITCHES): random.random() < 0.5}))
        elif move == "wait":
            self.pass_time(self.time + random.choice([1, 500, 2_000]))
        elif move == "call":
            self.call(random.choices(["Pause", "Resume", "Stop", "Abort"], [6, 12, 1, 1])[0])

    def help_along(self):
        """Do all that a chart could be waiting for."""
        self.work()
        while self.unanswered:
            self.apply(Reply(self.unanswered.pop(0)))
        if self.state in ("held", "suspended"):
            self.call("Resume")
        for type in tuple(self.run.agenda.waits):
            self.event(type)
        self.signal(a=self.random.random() < 0.5, b=self.random.random() < 0.5)
        self.pass_time(self.time + 1_000)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_history(seed):
    job = Played(seed)
    for _ in range(job.random.randint(0, 250)):
        job.act(hostile=seed % 3)
        queued = {getattr(task, "visit", None) or task.fork for task in job.tasks}
        due = {getattr(task, "visit", None) or task.fork.id for _, task in owed(job.run, job.now)}
        assert due <= queued, "a task is owed that was never sent"
    for _ in range(400):
        if job.run.open or job.run.occupying:
            job.help_along()
    assert not job.run.open, "the job is stuck"
    assert not job.run.occupying

    commands = job.of(Command)
    assert len({command.id for command in commands}) == len(commands)
    last = {
        c.type.partition(".")[2]: c.type for c in commands if c.type.startswith(("on.", "off."))
    }
    assert [type for type in last.values() if type.startswith("on.")] == [], "left on"
    assert job.variables.get("lamp") is not True

    for kind in ("entered", "started", "joined", "left"):
        assert set(Counter(note["visit"] for note in job.notes(kind)).values()) <= {1}
    assert {n["visit"] for n in job.notes("entered")} == {n["visit"] for n in job.notes("left")}
    assert {task.visit for task in job.of(SendStep)} <= {e.task for e in job.of(VisitEnded)}
    reports = Counter(done.leg for done in job.of(LegFinished))
    assert set(reports.values()) <= {1}
    for fork in job.of(Fork):
        if any(note["visit"] == fork.id for note in job.notes("joined")):
            assert sum(leg.fork == fork for leg in reports) == fork.legs

    run = Run(job.run.id, job.run.station, job.run.order, serial=1)
    for input, now, effects in job.history:
        before = run
        run, replayed = advance(run, input, now)
        assert replayed == effects
        assert run is before or not any(isinstance(effect, Refused) for effect in effects)
    assert run == job.run


@pytest.mark.parametrize("times", [2_000, pytest.param(100_000, marks=pytest.mark.slow)])
def test_a_chart_that_loops_keeps_a_record_of_constant_size(times):
    job = VirtualJob(order_for(recipe("A", "A>A", actions=[assign("A", done=True)])))
    job.apply(Call(Method.STORE_AND_START)), job.apply(Admit())
    sizes = []
    for loops in (10, times - 10):
        for _ in range(loops):
            job.apply(job.tasks.pop())
        sizes.append(len(dump(job.run)))
    assert job.run.steps_recorded == times
    assert sizes[1] - sizes[0] < 20  # Four counters gain up to four digits each.


@pytest.mark.parametrize("seed", slow_except(SEEDS[::4], among=SEEDS))
def test_a_job_does_the_same_when_no_rule_writes_a_note(seed, monkeypatch):
    """So a rule that forgets its note cannot leave a chart half settled."""
    job = Played(seed)
    job.check_at_rest = lambda _: None
    for _ in range(100):
        job.act(hostile=seed % 3)

    monkeypatch.setattr(Context, "note", lambda *_: None)
    run = Run(job.run.id, job.run.station, job.run.order, serial=1)
    for input, now, effects in job.history:
        run, silent = advance(run, input, now)
        assert silent == [each for each in effects if not isinstance(each, JournalEntry)]
    assert run == replace(job.run, notes=0)
