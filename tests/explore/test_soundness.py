"""Whatever the real core has on together, the explorer must find."""

import os
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from graph.chart.qualifiers import RULES, KeptOnBy
from graph.chart.recipe import Qualifier
from graph.job.effects import Command
from graph.job.inputs import Admit, Call, Event, Reply, Signal
from graph.job.lifecycle import Method
from graph.job.notes import JournalEntry, details_of, step_of
from recipes.explore import explore
from recipes.problems import errors_in
from stepchord.simulator.virtual import VirtualJob
from tests.core.charts import EVENTS, SWITCHES, Author
from tests.support.core import order_for, parallel, push, recipe, reset, selection

SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", "30")))


class SparingAuthor(Author):
    """It has more valves than three, so that fewer pairs are broken many times over."""

    def valve(self, name, step):
        return super().valve(name + self.random.choice("ab"), step)


class Witness(VirtualJob):
    """It reads in the journal which of the recipe's own actions are on, note by note."""

    def __init__(self, order):
        super().__init__(order)
        self.working = False
        self.chart = order.masters["main"].chart
        self.switched, self.pulses, self.sub_recipes = set(), {}, {}
        self.together, self.unanswered = set(), []
        self.apply(Call(Method.STORE_AND_START)), self.apply(Admit())

    def apply(self, input):
        effects = super().apply(input)
        for effect in effects:
            if isinstance(effect, Command):
                self.unanswered.append(effect.id)
            elif isinstance(effect, JournalEntry) and "/" not in step_of(effect.note):
                self.read(effect.note.kind, details_of(effect.note))
        under_way = self.run.root.attempts if self.run.root else ()
        self.pulses = {id: each for id, each in self.pulses.items() if id in under_way}
        return effects

    def read(self, kind, note):
        if kind == "off":
            self.switched.discard(note["action"])
        elif kind == "result":
            self.pulses.pop(note["id"], None)
        elif kind == "state":  # A pause and its end drop each other's hook, without a note.
            dropped = ("on_pause", "on_resume")
            self.pulses = {id: each for id, each in self.pulses.items() if each not in dropped}
        elif kind == "returned":
            self.sub_recipes.pop(note["id"], None)
        elif kind == "action" and note["purpose"] != "stop":
            self.go_on(note["id"], note["action"], note["step"], note["interaction"])
            on = {*self.switched, *self.pulses.values(), *self.sub_recipes.values()}
            self.together.update(combinations(sorted(on), 2))

    def go_on(self, id, name, step, interaction):
        if name == "on_abort":  # Sub-recipes have ended by then, without a note.
            self.sub_recipes.clear()
        if interaction == "recipe":
            self.sub_recipes[id] = name
        holders = {
            RULES[a.qualifier].kept_on_by for _, a in self.chart.of_step(step) if a.name == name
        }
        if holders - {KeptOnBy.NOTHING}:
            self.switched.add(name)
        else:
            self.pulses[id] = name

    def play(self, random, moves):
        for _ in range(moves):
            if self.run.open:
                self.act(random)

    def act(self, random):
        moves = ["task", "reply", "event", "signal", "wait", "error", "call"]
        move = random.choices(moves, [30, 30, 6, 10, 8, 0.3, 3])[0]
        if move == "task" and self.tasks:
            self.apply(self.tasks.pop(random.randrange(len(self.tasks))))
        elif move in ("reply", "error") and self.unanswered:
            command = self.unanswered.pop(random.randrange(len(self.unanswered)))
            self.apply(Reply(command, {}, "fault" if move == "error" else ""))
        elif move == "event":
            self.apply(Event(random.choice(EVENTS), {}))
        elif move == "signal":
            self.apply(Signal({random.choice(SWITCHES): random.random() < 0.6}))
        elif move == "wait":
            self.pass_time(self.time + random.choice([1, 500, 2_000]))
        elif move == "call":
            methods = [Method.PAUSE, Method.RESUME, Method.STOP, Method.ABORT]
            self.apply(Call(random.choices(methods, [10, 40, 1, 1])[0]))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_pair_that_a_job_has_on_together_is_proved(seed):
    random = Random(seed)
    author = SparingAuthor if seed % 2 else Author
    main, sub = author(random, with_sub=True).recipe(), Author(random, "sub_").recipe()
    job = Witness(order_for(main, {"sub": sub}))
    job.play(random, 300)

    for pair in sorted(job.together):
        found = explore(replace(job.chart.recipe, never=(pair,)), bound=1_000)
        assert not found.proved
        excused = any("not proved" in problem.message for problem in found.problems)
        assert errors_in(found.problems) or excused


def close_call(random):
    """A small chart in which a hand-over, a tie or a cancel may alone decide about x and y."""
    cancel = {"cancel_condition": "a"} if random.random() < 0.5 else {}
    branches = random.choice(
        [
            [selection("Both", "B C", "D E")],
            [parallel("Both", "B C", "D E", **cancel)],
            [parallel("Both", "Inner C", "E", **cancel), parallel("Inner", "B", "D")],
        ]
    )
    steps = "ABCDEZ"
    qualifiers = [*Qualifier, "N", "N", "S", "S", "R", "R", "R", "R"]
    actions = []
    for step in random.sample(steps, random.randint(2, 4)):
        qualifier = random.choice(qualifiers)
        more = {"duration_seconds": 1, "stop_type": "off", "on_error": "hold"}
        actions.append(reset("x", step) if qualifier == "R" else push("x", step, qualifier, **more))
    actions.append(push("y", random.choice("AZ" + steps), random.choice(["N", "P0"])))
    ways = "A>Both", "Both>Z", *(["Both>B if b"] if branches[0]["type"] == "selection" else [])
    return recipe(" ".join(steps), *ways, actions=actions, branches=branches, never=[["x", "y"]])


@pytest.mark.parametrize("seed", SEEDS)
def test_no_job_breaks_a_pair_that_is_proved(seed):
    random = Random(seed)
    orders = (order_for(close_call(random)) for _ in range(10))
    for order in orders:
        if explore(order.masters["main"].chart.recipe).proved:
            for _ in range(3):
                job = Witness(order)
                job.apply(Signal({switch: random.random() < 0.3 for switch in SWITCHES}))
                job.play(random, 80)
                assert not job.together
