"""Random jobs that share three pumps, judged only by the commands and their replies."""

from itertools import pairwise
from random import Random

import pytest

from graph.job.inputs import Advance, EquipmentHold, Reply
from tests.sharing.plant import Plant, acquire
from tests.support.core import action, parallel, push, recipe, reset
from tests.support.marks import slow_except

PUMPS = ["a", "b", "c"]


def use_of_pumps(random, step, following):
    """A step's actions. Each output names the pump that it drives."""
    name = random.choice(["claim", f"claim_{step}"])
    more = {
        "timeout_seconds": random.choice([2, 3600]),
        "on_timeout": random.choice(["hold", "continue", "abort"]),
        "on_error": random.choice(["continue", "continue", "abort"]),
        "retries": random.choice([0, 1]),
    }
    pumps = random.sample(PUMPS, random.choice([1, 1, 2]))
    if random.random() < 0.3:
        name, more["any_of"] = f"choice_{step}", random.sample(PUMPS, 2)
        pumps = [f"${{{name}.resource}}"]
    if latched := following and random.random() < 0.3:
        name = f"latch_{step}" if "any_of" not in more else name
    qualifier = "S" if latched else "N"
    yield acquire(step, pumps, qualifier, name, **more)
    for index, pump in enumerate(pumps):
        output = f"run_{step}_{index}"
        kind = "S" if latched else random.choice(["N", "L", "D"])
        yield push(
            output,
            step,
            kind,
            cloudevent_type="on",
            stop_type="off",
            parameters={"pump": pump, "output": output},
            while_paused=random.choice(["keep", "stop"]),
            **({"duration_seconds": 1} if kind in "LD" else {}),
        )
        if latched:
            yield reset(output, following)
    if latched:
        yield reset(name, following)


def line(random, prefix):
    steps = [f"{prefix}{number}" for number in range(random.randint(2, 4))]
    ways = [f"{a}>{b} if {a}.T >= {random.choice([0, 1, 3])}" for a, b in pairwise(steps)]
    used = [pair for pair in zip(steps, [*steps[1:], None], strict=True) if random.random() < 0.7]
    return steps, ways, [each for pair in used for each in use_of_pumps(random, *pair)]


def random_recipes(random):
    (left, *ours), (right, *theirs), (inner, *sub) = (line(random, each) for each in "LRS")
    calls = action(
        "recipe", "sub", "End", work_master="sub", mode=random.choice(["block", "cancel"])
    )
    more = {"leave": random.choice(["each", "together"])}
    if random.random() < 0.3:
        more["cancel_condition"] = "job.T >= 4"
    main = recipe(
        " ".join(["Begin", *left, *right, "End", "Over"]),
        *("Begin>Both", "Both>End", "End>Over if End.T >= 2", *ours[0], *theirs[0]),
        branches=[parallel("Both", " ".join(left), " ".join(right), **more)],
        actions=[*ours[1], *theirs[1], calls],
    )
    return main, {"sub": recipe(" ".join(inner), *sub[0], actions=sub[1])}


class Floor:
    """The pumps. An output is on from its start until its stop has been answered as done."""

    def __init__(self, plant):
        self.plant, self.seen, self.unanswered, self.on = plant, 0, [], {}
        self.failed = set()
        self.hand_overs, self._last = 0, {}

    def watch(self):
        for job, command in self.plant.commands[self.seen :]:
            pump, name = command.data["pump"], job.run.id
            others = {owner for (owner, _), its in self.on.items() if its == pump} - {name}
            assert not others, f"{name} sent {command.type} to {pump}, which {others} has on"
            if command.type == "on":
                self.on[name, command.start] = pump
                self.hand_overs += self._last.setdefault(pump, name) != name
                self._last[pump] = name
            self.unanswered.append((job, command))
        self.seen = len(self.plant.commands)

    def answer(self, index, error=""):
        job, command = self.unanswered.pop(index)
        if command.type == "off" and not error:
            self.on.pop((job.run.id, command.start), None)
        job.apply(Reply(command.id, None, error))

    def release(self, job):
        """An operator switches off what a finished job has left on."""
        self.unanswered = [each for each in self.unanswered if each[0] is not job]
        self.on = {key: pump for key, pump in self.on.items() if key[0] != job.run.id}
        self.plant.release(job.run.station)


def pass_time(plant, floor, seconds):
    for _ in range(round(seconds * 2)):
        plant.at(plant.time / 1000 + 0.5)
        floor.watch()


def meddle(random, plant, floor):
    job = random.choice(list(plant.jobs.values()))
    move = random.choices(["task", "reply", "wait", "error", "call", "more"], [30, 30, 8, 1, 4, 1])
    if move == ["task"] and job.tasks:
        job.apply(job.tasks.pop(random.randrange(len(job.tasks))))
    elif move in (["reply"], ["error"]) and floor.unanswered:
        index = random.randrange(len(floor.unanswered))
        floor.answer(
            index, "jam" * (move == ["error"] and floor.unanswered[index][1].type == "off")
        )
    elif move == ["wait"]:
        pass_time(plant, floor, 0.5)
    elif move == ["call"]:
        job.call(random.choices(["Pause", "Resume", "Stop", "Abort"], [6, 14, 1, 1])[0])
    elif move == ["more"]:
        step = random.choice(job.active or [""])
        job.apply(random.choice([Advance(step, reason="why not"), EquipmentHold("door", False)]))
    floor.watch()


@pytest.mark.parametrize("seed", slow_except(range(12), among=range(400)))
def test_no_pump_runs_for_two_jobs_and_none_is_lost(seed):
    random, plant = Random(seed), Plant()
    floor = Floor(plant)
    for name in "ABCD":
        main, subs = random_recipes(random)
        plant.start(name, main, subs=subs, working=False, priority=random.randint(0, 1))
    for _ in range(random.randint(50, 600)):
        meddle(random, plant, floor)
    for _ in range(600):
        for job in plant.jobs.values():
            job.work()
            if job.state in ("held", "suspended"):
                job.call("Resume")
            floor.watch()
            if not job.run.occupying:
                floor.release(job)
        while floor.watch() or floor.unanswered:
            floor.answer(0)
        if not any(job.run.occupying for job in plant.jobs.values()):
            break
        pass_time(plant, floor, 0.5)
    for job in plant.jobs.values():
        assert not job.run.open, f"{job.run.id} never ended"
        floor.release(job)
    assert all(each.is_free for each in plant.register.resources.values())
    assert not any(plant.register.waiters.values())
