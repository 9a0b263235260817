"""Whatever the real core has on together, the explorer must find, and so for its equipment."""

import os
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from graph.chart.qualifiers import RULES, KeptOnBy
from graph.chart.recipe import Qualifier
from graph.job.effects import Command, Notice
from graph.job.inputs import Admit, Advance, Call, Event, Reply, Signal
from graph.job.lifecycle import Method
from graph.job.notes import JournalEntry, details_of, step_of
from recipes.checks.takeovers import warnings_of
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


class Equipment(Witness):
    """It also knows which valves are open: from `X.open` until a later `X.shut` is answered."""

    def __init__(self, order):
        self.valves, self.met, self.notices = {}, False, []
        super().__init__(order)

    def apply(self, input):
        if isinstance(input, Reply) and not input.error:
            self.valves = {
                v: stops for v, stops in self.valves.items() if input.attempt not in stops
            }
        effects = super().apply(input)
        self.notices += (effect for effect in effects if isinstance(effect, Notice))
        for command in (effect for effect in effects if isinstance(effect, Command)):
            kind, _, verb = command.type.partition(".")
            valve = kind, command.data.get("head")
            if verb == "open":
                self.valves[valve] = set()
            elif valve in self.valves:
                self.valves[valve].add(command.id)
            self.met |= {"x", "y"} <= {kind[0] for kind, _ in self.valves}
        return effects

    def act(self, random):
        steps = [visit.place.name for visit in self.run.root.visits.values()]
        if steps and random.random() < 0.04:
            self.apply(Advance(random.choice(steps), reason="stuck"))
        elif random.random() < 0.05:
            self.apply(Signal({"head": random.randint(1, 2), "a": random.random() < 0.5}))
        else:
            super().act(random)


def close_call(random):
    """A small chart in which a hand-over, a tie, a join or a cancel may decide about x and y."""

    def both(name, *legs):
        cancel = {"cancel_condition": "a"} if random.random() < 0.4 else {}
        return parallel(name, *legs, leave=random.choice(["each", "together"]), **cancel)

    branches = random.choice(
        [
            [selection("Both", "B C", "D E")],
            [both("Both", "B C", "D E")],
            [both("Both", "Inner C", "E"), both("Inner", "B", "D")],
            [both("Both", "C Inner", "E"), both("Inner", "B", "D")],
            [both("Both", "C Pick", "E"), selection("Pick", "B", "D")],
        ]
    )
    ways = ["A>Both", *["Both>A if b"] * (random.random() < 0.3), "Both>Z"]
    ways += [f"{each['name']}>B if a" for each in branches if each["type"] == "selection"]
    steps = "ABCDEZ"
    identity = {"identity": ["head"]} if random.random() < 0.6 else {}

    def output(name, step, qualifiers):
        if (qualifier := random.choice(qualifiers)) == "R":
            return reset(name, step)
        kind = name + random.choice("aaab")
        more = {"cloudevent_type": f"{kind}.open", "duration_seconds": 1, "on_error": "hold"}
        more["parameters"] = {"head": random.choice([1, 1, 1, 2, "${head}"])}
        if RULES[Qualifier(qualifier)].stays_on and random.random() < 0.95:
            more |= {"stop_type": f"{kind}.shut", "while_paused": random.choice(["keep", "stop"])}
            more |= identity | {"every_seconds": random.choice([0, 0, 0, 1])}
        return push(name, step, qualifier, **more)

    mixed = [*Qualifier, *"NNNNNSSS", "SL", "SL", *"RRRRRRR"]
    actions = [output("x", step, mixed) for step in random.sample(steps, random.randint(2, 4))]
    actions.append(output("y", random.choice("AZ" + steps), [*"NNNNNS", "P0"]))
    if random.random() < 0.3:
        actions.append(reset("y", random.choice(steps)))
    more = {"branches": branches, "never": [["x", "y"]], "variables": {"head": 1}}
    return recipe(" ".join(steps), *ways, actions=actions, **more)


def jobs_of(order, random):
    for _ in range(3):
        job = Equipment(order)
        job.apply(Signal({switch: random.random() < 0.3 for switch in SWITCHES}))
        job.play(random, 80)
        yield job


@pytest.mark.parametrize("seed", SEEDS)
def test_no_job_breaks_a_pair_that_is_proved(seed):
    random = Random(seed)
    orders = (order_for(close_call(random)) for _ in range(200))
    proved = (order for order in orders if explore(order.master.chart.recipe).proved)
    for _ in range(2):
        for job in jobs_of(next(proved), random):
            assert not job.together and not job.met


@pytest.mark.parametrize("seed", SEEDS)
def test_no_job_takes_an_output_over_with_other_parameters_unless_the_check_warned(seed):
    random = Random(seed)
    charts = (each for _ in range(200) if "identity" not in str(each := close_call(random)))
    quiet = (
        order for order in map(order_for, charts) if not warnings_of(order.master.chart.recipe)
    )
    for job in jobs_of(next(quiet), random):
        assert job.notices == []
