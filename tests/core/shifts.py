"""A job among random equipment, operators and workers, with a history that the judge can read.

The released core is run through this too, so it uses only what that has unless `plant.released` is
false.
"""

import json
from dataclasses import replace
from itertools import combinations

from graph.job import inputs
from graph.job.effects import (
    Command,
    Refused,
    SendCall,
    SendStep,
    StateChanged,
    StopFailed,
    Withdraw,
)
from recipes.explore import explore
from tests.core.plants import SIGNALS
from tests.support.core import Job
from tests.support.devices import Answered, Mark, Marked, Sent, judge, readable
from tests.support.devices.history import is_mark

PAUSED = ("held", "suspended")
_ANSWERS = inputs.Reply | inputs.Returned
_PROOF_BOUND = 6_000


class Watched(Job):
    """It writes down what the equipment and an onlooker see."""

    def __init__(self, plant, random):
        self.plant, self.random = plant, random
        self.seen, self.unanswered, self.diary = [], [], []
        self.sent_by = {}
        """The effect that sent each command, by the command's id."""
        self._at_rest = False
        super().__init__(plant.main, subs=plant.subs, working=False)

    def apply(self, input):
        was_paused, entries = self.state in PAUSED, len(self.seen)
        effects = super().apply(input)
        if isinstance(input, _ANSWERS):  # The equipment gave it, even if the job has no use for it.
            self.seen.append(Answered(self.time / 1000, input.attempt, bool(input.error)))
        if not any(isinstance(effect, Refused) for effect in effects):
            self._see_input(input)
            self._see_effects(effects, was_paused)
            self.diary.append((entries, self.time / 1000, input, self.state))
        return effects

    def mark(self, mark, **more):
        self.seen.append(Marked(self.time / 1000, mark, **more))

    def _see_input(self, input):
        name = type(input).__name__
        if name in ("Skip", "Advance"):
            self.mark(Mark.OVERRULED)
        elif name == "EquipmentHold" and input.outputs_off:
            self.mark(Mark.SWITCHED_OFF, seconds_ago=input.off_seconds)

    def _see_effects(self, effects, was_paused):
        resumed = was_paused and StateChanged("running") in effects
        if resumed:
            self.mark(Mark.RESUMED)
        for effect in effects:
            if isinstance(effect, Command | SendCall):
                sent = self._as_sent(effect)
                self.seen.append(sent), self.unanswered.append(sent)
                self.sent_by[sent.id] = effect
            elif isinstance(effect, StopFailed):
                self.mark(Mark.HALTED)
        if self.state in PAUSED and (resumed or not was_paused):
            self.mark(Mark.PAUSED)
        if not (self.run.open or self.run.occupying or self._at_rest):
            self._at_rest = True
            self.mark(Mark.AT_REST)

    def violations(self, pairs=()):
        return judge(self.plant.kinds, self.seen, pairs)

    def _as_sent(self, effect):
        """A handler counts as a command. Its task does not say what it is, but the journal does."""
        if isinstance(effect, Command):
            return Sent(self.time / 1000, effect.id, effect.type, effect.data)
        (note,) = (each for each in self.notes("action") if each["id"] == effect.attempt)
        return Sent(self.time / 1000, effect.attempt, note["type"], note["data"])

    def respond(self, sent, error=""):
        answer = inputs.Reply if isinstance(self.sent_by[sent.id], Command) else inputs.Returned
        self.apply(answer(sent.id, error=error))

    def report(self):
        """Return the recipes, and the history with the inputs that the judge does not see."""
        lines = readable(self.seen).splitlines()
        steps = {task.visit: f"a worker takes {task.step}" for task in self.of(SendStep)}
        for position, at, input, state in reversed(self.diary):
            if not isinstance(input, _ANSWERS):
                what = steps.get(getattr(input, "visit", None), input)
                lines.insert(position, f"{at:9.3f}          ({what}; the job is {state})")
        recipes = {"main": self.plant.main, **self.plant.subs}
        shown = [
            f"{name}.{key}: {json.dumps(item)}"
            for name, recipe in recipes.items()
            for key, value in recipe.items()
            for item in (value if isinstance(value, list) and key != "steps" else [value])
        ]
        return "\n".join([*shown, *lines, f"{self.state}, {self.outcome}: {self.reason}"])


class Shift(Watched):
    """Anything may happen to it, the more so the more `hostile` it is.

    Each shift has `habits` that make some moves more likely, so that rare moves come together.
    """

    def play(self, hostile):
        self.hostile = hostile
        self.habits = [self.random.choice([0.5, 1, 1, 3]) for _ in range(10)]
        for _ in range(self.random.randint(20, 300)):
            if self.run.open or self.run.occupying:
                self.act()
        for _ in range(400):
            if self.run.open or self.run.occupying:
                self.help_along()

    def act(self):
        paused, hostile = self.state in PAUSED, self.hostile
        busy = bool(self.tasks or self.unanswered)
        moves = {
            self.run_a_task: 30 * bool(self.tasks),
            self.answer_one: 30 * bool(self.unanswered),
            self.fail_one: hostile * 4 * bool(self.unanswered),
            self.refuse_a_dose_late: 30 * bool(self._doses_asked_for()),
            self.send_a_signal: 5,
            self.wait: 3 + hostile if busy else 12,
            self.interrupt: 1 if paused else 2,
            self.go_on: 8 * paused,
            self.overrule: 0.3 * hostile,
            self.end: 0.1 * hostile,
        }
        weights = [a * b for a, b in zip(moves.values(), self.habits, strict=True)]
        self.random.choices(list(moves), weights)[0]()

    def apply(self, input):
        effects = super().apply(input)
        for effect in effects:
            if isinstance(effect, Withdraw) and self.hostile and self.random.random() < 0.3:
                self.unanswered = [each for each in self.unanswered if each.id != effect.command]
        return effects

    def _any(self, among):
        return among.pop(self.random.randrange(len(among)))

    def run_a_task(self):
        self.apply(self._any(self.tasks))

    def answer_one(self):
        self.respond(self._any(self.unanswered))

    def fail_one(self):
        """Refuse a command, or lose it. A stop fails less often, since that ends the job."""
        command = self._any(self.unanswered)
        if command.type.endswith((".off", ".pause")) and self.random.random() < 0.8:
            self.unanswered.append(command)
        elif self.random.random() < 0.65:
            self.respond(command, "fault")

    def _doses_asked_for(self):
        starts = {type for kind in self.plant.kinds if kind.receipt for type in kind.starts}
        return [each for each in self.unanswered if each.type in starts]

    def refuse_a_dose_late(self):
        """Time passes in which nothing is dosed, and at times a pause comes before the refusal."""
        command = self._doses_asked_for()[0]
        self.unanswered.remove(command)
        self.pass_time(self.time + 700)
        if self.random.random() < 0.3:
            self.interrupt()
        self.respond(command, "fault")

    def send_a_signal(self):
        name = self.random.choice([*SIGNALS, "a", "b", "e0"])
        values = {"zone": [1, 2, 3], "level": [10, 20, 30], "safe": [True, True, False]}
        value = self.random.choice(values.get(name, [True, False]))
        self.apply(inputs.Event(name, {}) if name == "e0" else inputs.Signal({name: value}))

    def wait(self):
        spans = [1, 300, 500, 1_000, 1_000, 2_000, *[7_000] * bool(self.hostile)]
        self.pass_time(self.time + self.random.choice(spans))

    def interrupt(self):
        if self.plant.released or self.random.random() < 0.7:
            self.call("Pause")
        else:
            # Equipment that obeyed the starts at Resume cannot have been off since before them.
            resumed = max((e.at for e in self.seen if is_mark(e, Mark.RESUMED)), default=0)
            ago = min(self.random.choice([0, 0.4, 2]), round(self.time / 1000 - resumed, 3))
            off = self.random.random() < 0.8
            self.apply(inputs.EquipmentHold("emergency stop", off, ago if off else 0))

    def go_on(self):
        attempts = (each for s in self.run.scopes.values() for each in s.attempts.values())
        held = [attempt.id for attempt in attempts if attempt.fault]
        if held and self.random.random() < 0.3:
            self.apply(inputs.Skip(self.random.choice(held)))
        elif self.random.random() < 0.15:
            self.apply(inputs.SingleStep())
        elif self.call("Resume") and self.state in PAUSED:
            self.apply(inputs.Signal({"safe": True}))

    def overrule(self):
        if self.active and not self.plant.released:
            self.apply(inputs.Advance(self.random.choice(self.active), reason="it is stuck"))

    def end(self):
        self.call(self.random.choice(["Stop", "Abort"]))

    def help_along(self):
        """Do all that a chart could be waiting for."""
        while self.tasks or self.unanswered:
            self.work()
            while self.unanswered:
                self.respond(self.unanswered.pop(0))
        self.signal(safe=True, a=self.random.random() < 0.5, b=self.random.random() < 0.5)
        if self.state in PAUSED:
            self.go_on()
        for type in tuple(self.run.agenda.waits):
            self.event(type)
        self.pass_time(self.time + 1_000)

    def proved_pairs(self):
        """Ask for a proof of each pair of names whose devices this job has used."""
        sent = {entry.type for entry in self.seen if isinstance(entry, Sent)}
        names = self.plant.names
        used = [name for name in names if any(sent & {*kind.starts} for kind in names[name])]
        recipe = self.run.order.master.chart.recipe
        found = explore(replace(recipe, never=tuple(combinations(used, 2))), bound=_PROOF_BOUND)
        return [(names[first], names[second]) for first, second in found.proved]
