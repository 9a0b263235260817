"""Random sound recipes: nested branches, loops, every qualifier and policy, and sub-recipes."""

from itertools import count, pairwise

from graph.chart.qualifiers import RULES, KeptOnBy
from graph.chart.recipe import Qualifier
from tests.support.core import action, assign, parallel, pull, push, recipe, reset, selection

VALVES = ("v0", "v1", "v2")
EVENTS = ("e0", "e1")
SWITCHES = ("a", "b")
_CONDITIONS = ("a", "NOT b", "a OR b", "RISING(a) OR b", "TON(b, T#2s) OR a")


class Author:
    def __init__(self, random, prefix="", with_sub=False):
        self.random, self.prefix, self.with_sub = random, prefix, with_sub
        self.numbers = count()
        self.steps, self.ways, self.actions, self.branches, self.variables = [], [], [], [], {}

    def recipe(self):
        chain = [self.step(), *self.sequence(depth=2), self.step()]
        self.link(chain[:2]), self.link(chain[-2:])
        hooks = ("on_start", "on_stop", "on_abort", "on_pause", "on_resume")
        chosen = {h: [push(h, **self.faults())] for h in hooks if self.random.random() < 0.4}
        return recipe(
            " ".join(self.steps),
            *self.ways,
            actions=self.actions,
            branches=self.branches,
            variables=self.variables,
            **chosen,
        )

    def sequence(self, depth):
        chain = [self.element(depth) for _ in range(self.random.randint(1, 3))]
        if self.random.random() < 0.3:
            counter, tally = f"n{next(self.numbers)}", self.step()
            self.variables[counter] = 0
            self.actions.append(assign(tally, **{counter: f"${{{counter} + 1}}"}))
            self.ways.append(f"{tally}>{chain[0]} if {counter} < 2")
            chain += [tally, self.step()]
        self.link(chain)
        return chain

    def link(self, chain):
        for source, target in pairwise(chain):
            timed = [] if source.startswith("Pick") else [f"{source}.T >= 3"]
            condition = self.random.choice([*_CONDITIONS, *timed, *["always"] * 6])
            self.ways.append(f"{source}>{target} if {condition}")

    def element(self, depth):
        kind = self.random.choice(["step", "step", "Both", "Pick"] if depth else ["step"])
        if kind == "step":
            return self.step()
        name = f"{kind}{next(self.numbers)}"
        legs = [self.sequence(depth - 1) for _ in range(self.random.randint(1, 3))]
        texts = [" ".join(leg) for leg in legs]
        if kind == "Pick":
            self.ways += [
                f"{name}>{leg[0]} if {self.random.choice(_CONDITIONS)}" for leg in legs[1:]
            ]
            self.branches.append(selection(name, *texts))
        else:
            cancel = {"cancel_condition": "a AND b"} if self.random.random() < 0.3 else {}
            self.branches.append(parallel(name, *texts, **cancel))
        return name

    def step(self):
        name = f"S{next(self.numbers)}"
        self.steps.append(name)
        for valve in self.random.sample(VALVES, self.random.randint(0, 2)):
            self.actions.append(self.valve(self.prefix + valve, name))
        if self.random.random() < 0.2:
            self.actions.append(pull(self.random.choice(EVENTS), name, **self.faults()))
        if self.random.random() < 0.2:
            self.actions.append(action("flag", "lamp", name, self.random.choice("NS")))
        if self.with_sub and self.random.random() < 0.3:
            self.with_sub = False  # Two at once would share their valves' names.
            mode = self.random.choice(["block", "cancel"])
            more = {"work_master": "sub", "mode": mode, **self.faults(timeout=40)}
            more["on_timeout"] = self.random.choice(["abort", "continue"])  # Or it may never end.
            self.actions.append(action("recipe", "sub", name, self.random.choice("NP"), **more))
        return name

    def valve(self, name, step):
        qualifier = self.random.choice(list(Qualifier))
        rule = RULES[qualifier]
        if qualifier is Qualifier.R:
            return reset(name, step)
        if rule.kept_on_by is KeptOnBy.NOTHING:
            return push(f"pulse_{name}", step, qualifier.value, **self.faults())
        more = {"cloudevent_type": f"on.{name}", "stop_type": f"off.{name}", **self.faults()}
        if rule.limited or rule.delayed:
            more["duration_seconds"] = self.random.choice([1, 4])
        if self.random.random() < 0.2:
            more["every_seconds"] = 2
        return push(name, step, qualifier.value, **more)

    def faults(self, timeout=20):
        policies = ["abort", "continue", "hold"]
        return {
            "timeout_seconds": timeout,
            "retries": self.random.choice([0, 0, 1]),
            "on_timeout": self.random.choice(policies),
            "on_error": self.random.choice(policies),
        }
