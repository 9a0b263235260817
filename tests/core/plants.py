"""Random recipes together with the equipment that they drive, for the judge of devices.

One action name drives several devices, but each device has one name in one recipe: a proof does not
claim to know that two names mean one valve.
"""

from dataclasses import dataclass, field
from itertools import count, pairwise

from tests.core.wiring import TIMEOUT, Wiring
from tests.support.core import action, assign, parallel, pull, push, recipe, reset, selection

HOOKS = ("on_start", "on_stop", "on_abort", "on_pause", "on_resume")
SIGNALS = {"a": False, "b": False, "safe": True, "zone": 1, "level": 10}
_CONDITIONS = ("a", "NOT b", "a OR b", "RISING(a) OR b", "TON(b, T#2s) OR a")
_MOST_SUB_RECIPES = 2


@dataclass
class Plant:
    released: bool = False
    """Whether to use only the keys that the first release had."""
    calm: bool = False
    """Whether to leave out every race, so that two runs can be compared."""
    main: dict = field(default_factory=dict)
    subs: dict = field(default_factory=dict)
    names: dict = field(default_factory=dict)
    """The kinds of equipment that each action name of the main recipe drives."""

    @property
    def kinds(self):
        return [kind for kinds in self.names.values() for kind in kinds]


def random_plant(random, **options):
    plant = Plant(**options)
    author = _Author(random, plant, prefix="")
    depth = random.choice([1, 2] if author.fond_of == "branch" else [0, 1, 1])
    plant.main, plant.names = author.recipe(depth), author.wiring.used
    return plant


@dataclass
class _Leg:
    """What the steps of one sequence share."""

    names: list
    sub: str = ""
    other: str = ""
    """S or P, but never both: a pulse would start a second instance beside the stored one."""


class _Author:
    def __init__(self, random, plant, prefix):
        self.random, self.plant, self.prefix = random, plant, prefix
        self.wiring = Wiring(random, prefix, released=plant.released, calm=plant.calm)
        self.numbers = count()
        self.steps, self.ways, self.actions, self.branches = [], [], [], []
        self.variables = {**SIGNALS, "seconds": 3}
        self.exits = {}
        """The condition on which a step must be left, if it has one."""
        self.fond_of = random.choice(["dose", "dose", "step", "branch", "branch", "sub-recipe"])
        self.shared = self.wiring.names(random.randint(2, 4))

    def chance(self, probability):
        return self.random.random() < probability

    def recipe(self, depth):
        leg = _Leg(self.shared)
        chain = [self.step(leg), *self.sequence(depth, leg), self.step(leg, last=True)]
        self.link(chain[:2]), self.link(chain[-2:])
        faults = self.wiring.faults
        more = {hook: [push(hook, **faults())] for hook in HOOKS if self.chance(0.3)}
        if self.chance(0.35) and not (self.plant.released or self.plant.calm):
            more["guards"] = [self.guard()]
        if self.chance(0.15) and not self.plant.calm:
            more["details"] = {self.random.choice(self.steps): {"timeout_seconds": 5}}
        return recipe(
            " ".join(self.steps),
            *self.ways,
            actions=self.wiring.with_resets(self.actions, chain[-1]),
            branches=self.branches,
            variables=self.variables,
            **more,
        )

    def guard(self):
        on_trip = self.random.choice([*["hold"] * 6, "stop", "abort"])
        guard = {
            "name": "safe",
            "condition": "safe",
            "on_trip": on_trip,
            "message": "It is not safe",
        }
        if self.chance(0.5):
            guard["steps"] = self.random.sample(self.steps, 2)
        return guard | ({"grace_seconds": 1} if self.chance(0.3) else {})

    def sequence(self, depth, leg):
        chain = [
            name for _ in range(self.random.randint(1, 3)) for name in self.element(depth, leg)
        ]
        if self.chance(0.25):
            counter, tally = f"n{next(self.numbers)}", self.step(leg)
            self.variables[counter] = 0
            self.actions.append(assign(tally, **{counter: f"${{{counter} + 1}}"}))
            again = self.random.choice([chain[0], tally])
            self.ways.append(
                f"{tally}>{again} if {counter} < 2 AND {self.exits.get(tally, 'TRUE')}"
            )
            chain += [tally, self.step(leg, last=True)]
        elif chain[-1] in self.exits:
            chain.append(self.step(leg, last=True))
        self.link(chain)
        return chain

    def link(self, chain):
        for source, target in pairwise(chain):
            timed = [] if source.startswith("Pick") else [f"{source}.T >= {n}" for n in (1, 2, 3)]
            condition = self.random.choice([*_CONDITIONS, *timed * 2, *["always"] * 4])
            self.ways.append(f"{source}>{target} if {self.exits.get(source, condition)}")

    def element(self, depth, leg):
        """Return the names of a step, a branch, or the steps of a dose."""
        kinds = ["step"] * 3 + ["dose"] * 6 * (self.fond_of == "dose")
        kind = self.random.choice(kinds + ["Both", "Both", "Pick"] * bool(depth))
        if kind == "step":
            return [self.step(leg)]
        if kind == "dose":
            return self.dose(leg)
        name = f"{kind}{next(self.numbers)}"
        legs = [
            self.sequence(depth - 1, leg if kind == "Pick" else self.leg_beside_others())
            for _ in range(self.random.randint(1, 2) + self.chance(0.2))
        ]
        texts = [" ".join(each) for each in legs]
        if kind == "Pick":
            self.ways += [f"{name}>{x[0]} if {self.random.choice(_CONDITIONS)}" for x in legs[1:]]
            self.branches.append(selection(name, *texts))
            return [name]
        more = {"leave": "together"} if self.chance(0.35) and not self.plant.released else {}
        if self.chance(0.35):
            more["cancel_condition"] = self.at_no_tie(name) if self.plant.calm else "a AND b"
        self.branches.append(parallel(name, *texts, **more))
        return [name]

    def leg_beside_others(self):
        return _Leg(self.wiring.names(2) if self.plant.calm else self.shared)

    def at_no_tie(self, name):
        """A condition on time that comes true at a moment when nothing else happens."""
        return f"{name}.T >= {self.random.randint(1, 3)}.{self.random.randint(1, 240):03}"

    def bare_step(self):
        self.steps.append(f"S{next(self.numbers)}")
        return self.steps[-1]

    def step(self, leg, last=False):
        step = self.bare_step()
        # With few actions among its branches, a recipe has pairs that are only just proved.
        how_many = [0, 0, 1] if self.fond_of == "branch" else [0, 1, 1, 2]
        for name in self.random.sample(leg.names, self.random.choice(how_many)):
            self.actions.append(self.wiring.output(name, step))
        if self.chance(0.2):
            qualifier = self.random.choice(["P", "P1", "P0"])
            self.actions.append(push(self.prefix + step, step, qualifier, **self.wiring.faults()))
        if self.chance(0.1) and not self.plant.calm:
            self.actions.append(pull("e0", step, **self.wiring.faults()))
        if self.chance(0.55 if self.fond_of == "sub-recipe" else 0.04):
            self.sub_recipe(step, leg, last)
        return step

    def sub_recipe(self, step, leg, last):
        """A leg has a sub-recipe of its own, since two instances would share their devices."""
        if not leg.sub:
            if len(self.plant.subs) == _MOST_SUB_RECIPES:
                return
            leg.sub, leg.other = f"sub{len(self.plant.subs)}", self.random.choice("SP")
            self.plant.subs[leg.sub] = {}  # It may have a sub-recipe itself, with the next name.
            author = _Author(self.random, self.plant, prefix=f"{leg.sub}_")
            self.plant.subs[leg.sub] = author.recipe(depth=int(self.chance(0.2)))
            kinds = [kind for each in author.wiring.used.values() for kind in each]
            self.wiring.used[leg.sub] = kinds
        mode = "block" if self.plant.calm and last else self.random.choice(["block", "cancel"])
        more = {"work_master": leg.sub, "mode": mode, **self.wiring.faults()}
        more["timeout_seconds"] = 0 if self.plant.calm else self.random.choice([8, 40])
        more["on_timeout"] = self.random.choice(["abort", "continue"])  # Or it may never end.
        if self.chance(0.3):
            more["parameters"] = {"seconds": self.random.choice([2, 3])}
        if mode == "cancel" and self.plant.calm:
            self.exits[step] = self.at_no_tie(step)
        qualifier = "N" if self.plant.calm else self.random.choice("NNNNLD" + leg.other)
        more |= {"duration_seconds": 2} if qualifier in "LD" else {}
        self.actions.append(action("recipe", leg.sub, step, qualifier, **more))

    def dose(self, leg):
        """Announce a dose, give it, wait for its time, and send its receipt unless it failed."""
        before, giving = self.bare_step(), self.bare_step()
        dose, kind = self.wiring.dose(giving)
        name, seconds = dose["name"], dose["duration_seconds"]
        paperwork = {"timeout_seconds": TIMEOUT, "on_timeout": "continue", "on_error": "continue"}
        self.actions += [push(kind.announcement, before, "P", **paperwork), dose]
        chain = [before, giving]
        if dose["qualifier"] == "SL":
            self.actions.append(reset(name, before))
            chain += [self.step(leg), self.bare_step()]
        wait = str(seconds).strip("${}")
        self.exits[chain[-1]] = f"TON({name}.done, {wait})"
        if dose["qualifier"] == "L" and self.chance(0.4):
            # As in the manual. A second try would start later, and so outlast the step.
            dose |= {"retries": 0, "on_timeout": "abort", "on_error": "abort"}
            self.exits[giving] = f"{giving}.T >= {wait}"
        waiting, confirming, after = chain[-1], self.bare_step(), self.step(leg, last=True)
        given_up = f" OR NOT {name}.done" * (dose["qualifier"] == "SL")
        self.ways.append(f"{waiting}>{after} if {name}.failed OR {name}.timed_out{given_up}")
        receipt = push(kind.receipt, confirming, "P", parameters={"seconds": seconds}, **paperwork)
        self.actions.append(receipt)
        return [*chain, confirming, after]
