"""The invariants of the core, on random charts and in any order of input."""

import os
from random import Random

import pytest

from graph.advance import advance
from graph.copying import replace
from graph.job.effects import Command, Sampled
from graph.job.inputs import Admit, Call, Event, Reply, Signal
from graph.job.lifecycle import Method
from graph.job.notes import JournalEntry
from graph.job.run import Run
from graph.rules.context import Context
from stepchord.simulator.virtual import VirtualJob
from store.redis.format import dump
from tests.core.charts import EVENTS, SWITCHES, Author
from tests.core.invariants import Checked
from tests.support.core import assign, order_for, recipe
from tests.support.marks import slow_except

SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", "60")))


class Played(Checked):
    def __init__(self, seed):
        self.random = Random(seed)
        self.unanswered = []
        main, sub = (
            Author(self.random, with_sub=True).recipe(),
            Author(self.random, "sub_").recipe(),
        )
        super().__init__(main, subs={"sub": sub}, working=False)

    def apply(self, input):
        effects = super().apply(input)
        self.unanswered += [effect.id for effect in effects if isinstance(effect, Command)]
        return effects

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
        job.check_owed_tasks()
    for _ in range(400):
        if job.run.open or job.run.occupying:
            job.help_along()
    job.check_the_end()

    commands = job.of(Command)
    last = {
        c.type.partition(".")[2]: c.type for c in commands if c.type.startswith(("on.", "off."))
    }
    assert [type for type in last.values() if type.startswith("on.")] == [], "left on"
    assert job.variables.get("lamp") is not True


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
        effects = [replace(e, after_note=0) if isinstance(e, Sampled) else e for e in effects]
        assert silent == [each for each in effects if not isinstance(each, JournalEntry)]
    assert run == replace(job.run, notes=0)
