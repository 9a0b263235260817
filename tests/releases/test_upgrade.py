"""The second promise: jobs that a release leaves in mid-run are finished by the current code.

The release runs as real processes. What counts is what the equipment and the MES got.
"""

import json
import sys

import pytest

from engine.celery import names
from store import keys
from tests.formats.scene import DAY, LAMP, RECIPES, in_format, order
from tests.releases.installing import CURRENT
from tests.support.core import action, push, recipe
from tests.support.waiting import until

pytestmark = [pytest.mark.mosquitto, pytest.mark.timeout(600)]

VALVE = push("open", "A", stop_type="shut", stop_timeout_seconds=DAY)
WEIGH = action("call", "weigh", "B", handler="weigh")
MASTERS = {name: data for name, data in in_format(1, RECIPES).items() if name != "overdue"} | {
    "valve": recipe("A B", "A>B if drained", actions=[VALVE, push("last", "B")]),
    "handler": recipe("A B", "A>B", actions=[push("first", "A"), WEIGH]),
}
STARTED = {name: name for name in MASTERS if name not in ("dose", "plain", "valve")}
STARTED |= {"paused": "valve", "aborted": "valve"}
UNANSWERED = [
    ("mid-branch", "middle"),
    ("sub-recipe", "dose"),
    ("early-event", "feed"),
    ("handler", "first"),
]
"""The commands whose replies come while no release runs."""

COMMANDS = {
    "finished": "first last",
    "mid-branch": "left middle right right2 joined",
    "joining": "left right joined",
    "sub-recipe": "dose last",
    "held": "clamp clamp last",
    "prompt": "last",
    "stored-action": "open shut last",
    "timer": "heat last",
    "early-event": "feed last",
    "handler": "first",
    "paused": "open shut last",
    "aborted": "open shut",
    "stored": "first last",
    "sent-meanwhile": "first last",
    "always:lamp": "lamp unlit",
}
"""All that each job must send, under both releases together."""
VARIABLES = {
    "mid-branch": {"left": "old", "right": "old", "middle": "meanwhile", "joined": "new"},
    "joining": {"left": "old", "right": "old", "joined": "new"},
    "sub-recipe": {"got": "meanwhile"},
    "held": {"clamp": "new"},
    "prompt": {"ph": 7},
    "stored-action": {"open": "old", "full": "new"},
    "timer": {"heat": "old"},
    "early-event": {"part": "old", "feed": "meanwhile"},
    "handler": {"kg": 12},
    "paused": {"open": "old", "shut": "new"},
    "stored": {"first": "new"},
    "sent-meanwhile": {"first": "new"},
}

PLUGIN = """
from engine import KG  # The plant's own module.
from stepchord.plugins import handler

@handler("weigh")
def weigh(call):
    return {"kg": KG}
"""


class Upgrade:
    def __init__(self, plant, mes, equipment, inside):
        self.plant, self.mes, self.equipment, self.redis = plant, mes, equipment, inside.redis

    def sent(self, job):
        """The job's commands in order. One that came again under its id counts once."""
        ours = (each for each in self.equipment.commands if each.attributes["joborderid"] == job)
        return list({command.id: command for command in ours}.values())

    def command(self, job, type):
        def found():
            return [command for command in self.sent(job) if command.type == type]

        return self.equipment.wait(found, f"{type} of {job}")[0]

    def reply(self, job, type, value="old", error=None):
        self.equipment.reply(self.command(job, type), {type: value}, error)

    def call(self, method, job):
        assert self.mes.call(method, {"JobOrderID": job}).data["ReturnStatus"] == 1

    def shell(self, release, *words):
        words = ("-m", "stepchord", *words, "--station", self.mes.station, "--json")
        return json.loads(release.run(*words, environment=self.plant.environment))

    def leave_jobs_in_mid_run(self):
        mes = self.mes
        mes.configure("jobacceptance", {"max_running_jobs": 20})
        for name, data in MASTERS.items():
            mes.store_recipe(name, data)
        mes.store_recipe("lamp", LAMP, mode="run_always")
        self.reply("always:lamp", "lamp")
        self.equipment.signal({"shift": 2})
        mes.start("finished", "plain")
        self.reply("finished", "first"), self.reply("finished", "last")
        mes.result("finished")

        assert mes.call("Store", order("stored")).data["ReturnStatus"] == 1
        for job, master in STARTED.items():
            mes.start(job, master)
        for job in "stored-action", "paused", "aborted":
            self.reply(job, "open")
        self.reply("timer", "heat"), self.reply("mid-branch", "left"), self.reply("joining", "left")
        self.equipment.event("part", {"part": "old"}, job="early-event")
        self.reply("held", "clamp", error="jammed")
        mes.wait_state("held", 4, 1)  # Messages are applied in order, so all of those above were.
        self.call("Pause", "paused")

    def stop_with_work_owed(self):
        """Leave a step's task and a chord's body queued, and a stop command in the outbox."""
        plant, queue = self.plant, names.station_queue(self.mes.station)
        for job, type in ("mid-branch", "right"), ("joining", "right"), *UNANSWERED:
            self.command(job, type)
        plant.stop("beat")
        until(lambda: not self.redis.llen(queue))
        plant.stop("worker")
        self.reply("mid-branch", "right"), self.reply("joining", "right")
        until(lambda: self.redis.llen(queue) >= 2)
        plant.stop("equipment")
        self.call("Abort", "aborted")
        assert self.redis.llen(keys.outbox(self.mes.station))
        plant.stop("mes"), plant.stop("publisher")


def test_jobs_in_mid_run_are_finished(release, own_plant, mes, equipment, inside, tmp_path):
    (plugins := tmp_path / "plugins").mkdir()
    (plugins / "acme.py").write_text(PLUGIN)
    (plugins / "engine.py").write_text("KG = 12")
    own_plant.environment |= {"STEPCHORD_PLUGINS": "acme", "PYTHONPATH": str(plugins)}
    upgrade = Upgrade(own_plant, mes, equipment, inside)

    own_plant.python = release.python
    own_plant.start_all()
    upgrade.leave_jobs_in_mid_run()
    old_record = upgrade.shell(release, "job", "export", "finished")
    old_result = mes.result("finished")
    upgrade.stop_with_work_owed()
    assert {child.program.command[0] for child in own_plant.children} == {release.python}

    for job, type in UNANSWERED:  # The broker keeps these for the next bridges.
        upgrade.reply(job, type, "meanwhile")
    ticket = mes.send("StoreAndStart", order("sent-meanwhile"))
    equipment.auto_reply({"*": lambda command: {command.type: "new"}})
    for command in upgrade.sent("timer")[1:]:  # On a slow machine its time was up already.
        equipment.reply(command)

    own_plant.python = sys.executable
    own_plant.start_all(without=["beat"])
    mes.result("mid-branch"), mes.result("joining")  # By the release's tasks and chords alone.
    own_plant.start("beat")
    assert mes.answer(ticket).data["ReturnStatus"] == 1
    equipment.event("full", {"full": "new"}, job="stored-action")
    equipment.signal({"drained": True})
    upgrade.shell(CURRENT, "job", "answer", "prompt", "ph=7")
    upgrade.call("Resume", "held"), upgrade.call("Resume", "paused")
    upgrade.call("Start", "stored")

    for job, variables in VARIABLES.items():
        result = mes.result(job)
        assert result.outcome == "completed", job
        assert (variables | {"shift": 2}).items() <= result.variables.items(), job
    assert mes.result("aborted").outcome == "aborted"
    mes.configure("workmaster", {"ID": "lamp"}, mdcsoperation="remove")
    upgrade.command("always:lamp", "unlit"), equipment.settle()
    assert {command.attributes["joborderid"] for command in equipment.commands} == COMMANDS.keys()
    for job, types in COMMANDS.items():
        assert sorted(command.type for command in upgrade.sent(job)) == sorted(types.split()), job

    assert contains(mes.retained("result/finished").data, old_result)
    del old_record["exported"]
    assert contains(upgrade.shell(CURRENT, "job", "export", "finished"), old_record)
    across = [line["text"] for line in upgrade.shell(CURRENT, "job", "export", "held")["journal"]]
    assert [text for text in across if text in ("StoreAndStart", "Resume") or "reply" in text] == [
        "StoreAndStart",
        "Resume",
        'clamp: reply {"clamp": "new"}',
        'last: reply {"last": "new"}',
    ]


def contains(new, old):
    """Whether all of `old` is still there. A later release may add keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and contains(new[key], old[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old
