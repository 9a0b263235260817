"""A station caught with a job in every condition. It is played in one process, so it repeats."""

import base64
import json

from bridges.equipment.holds import HOLD, hold_station
from bridges.mes import inbound
from bridges.mes.types import config_type
from bridges.mqtt.envelope import Envelope, encode
from engine import routing, sweeper
from engine.celery import names
from engine.routing import EquipmentMessage
from graph.job.inputs import Begin, Converge
from store.jobs import index, outbox
from store.redis.transaction import Transaction
from store.stations import publication
from tests.support.core import action, parallel, pull, push, recipe, reset
from tests.support.inside import take_reading
from tests.support.wire import RECIPE_SCHEMA, call_type

STATION = "press"
SOURCE = "mes"
DAY = 86_400


def _branch(*legs):
    steps = " ".join(legs)
    actions = [push(step, step, timeout_seconds=DAY) for step in (*steps.split(), "joined")]
    branches = [parallel("P", *legs)]
    return recipe(f"I {steps} joined", "I>P", "P>joined", branches=branches, actions=actions)


def _line(*actions, **more):
    """Step A has these actions, and B sends `last`."""
    return recipe("A B", "A>B", actions=[*actions, push("last", "B")], **more)


PH = {"name": "ph", "type": "number", "min": 0, "max": 14}
ZONE = {"parameters": {"zone": 2}, "identity": ["zone"]}
PUMP = action("acquire", "pump", "A", resource="pump")
SUGAR = {"material": "sugar", "lot": "S-7", "actual": 12.5}
RECIPES = {
    "mid-branch": _branch("left", "middle", "right right2"),
    "joining": _branch("left", "right"),
    "dose": recipe("D", actions=[push("dose", "D", parameters={"ml": "${ml}"})]),
    "sub-recipe": _line(
        action(
            "recipe", "d", "A", work_master="dose", parameters={"ml": 40}, returns={"got": "dose"}
        )
    ),
    "held": _line(push("clamp", "A", on_error="hold")),
    "prompt": _line(action("prompt", "sample", "A", message="pH?", fields=[PH])),
    "stored-action": _line(
        push("open", "A", "S", stop_type="shut"), pull("full", "A"), reset("open", "B")
    ),
    "timer": recipe("A B", "A>B if A.T >= T#4s", actions=[push("heat", "A"), push("last", "B")]),
    "early-event": _line(push("feed", "A"), pull("part", "B")),
    "overdue": _line(push("ping", "A", timeout_seconds=1)),
    "guarded": _line(
        push("heat", "A", stop_type="cool", while_paused="stop", **ZONE),
        guards=[{"name": "mild", "condition": "hot < 95"}],
        signals=[{"name": "hot", "type": "number", "max": 150, "max_age_seconds": DAY}],
    ),
    "together": recipe(
        "I left right joined",
        *("I>P", "P>joined"),
        branches=[parallel("P", "left", "right", leave="together")],
        actions=[push("left", "left", stop_type="unleft"), push("right", "right")],
    ),
    "owner": _line(PUMP, action("material", "sugar", "A", parameters=SUGAR), push("feed", "A")),
    "waiter": _line(PUMP, push("feed", "A")),
    "plain": _line(push("first", "A", parameters={"size": "${size}"}), variables={"size": 1}),
}
LAMP = recipe("On Off", "On>Off if dark", actions=[push("lamp", "On", stop_type="unlit")])


SINCE_FORMAT = {"guarded": 2, "together": 2, "owner": 2, "waiter": 2}
"""The jobs that the first fixture does not have."""


def in_format(format, by_job):
    return {job: each for job, each in by_job.items() if SINCE_FORMAT.get(job, 1) <= format}


def order(job, master="plain", **fields):
    return {"JobOrder": {"JobOrderID": job, "WorkMasterID": [{"ID": master}], **fields}}


class Scene:
    def __init__(self, engine, pass_time):
        self.engine, self.db, self.pass_time = engine, engine.db, pass_time
        self.unanswered = {}
        """The id of each command that the equipment has got, by job and type."""
        self._calls = 0

    def play(self):
        self.call(config_type("jobacceptance"), {"max_running_jobs": 15})
        self.call(config_type("equipment"), {"ID": "ram"})
        for name, data in RECIPES.items():
            self.call(config_type("workmaster"), _master(name, data))
        self.call(config_type("workmaster"), _master("lamp", LAMP) | {"mode": "run_always"})
        self.work(), self.reply("always:lamp", "lamp")
        take_reading(
            self.engine,
            EquipmentMessage(STATION, "signal", {"shift": 2, "hot": 20}, fingerprint="signal"),
        )
        self.event("nobody", "stray")
        door = Envelope("hold-1", "plc", HOLD, {"reason": "door"})
        held = EquipmentMessage(STATION, HOLD, door.data, fingerprint=door.fingerprint)
        hold_station(self.engine, held, door, from_backlog=False)

        for job in ("finished", "cleared"):
            self.start(job, "plain"), self.reply(job, "first"), self.reply(job, "last")
        self.publish_changes()
        self.call("Clear", {"JobOrderID": "cleared"})
        for job in RECIPES:
            if job not in ("dose", "plain"):
                self.start(job, job)
        self.start("aborted", "stored-action"), self.reply("aborted", "open")
        self.call("Abort", {"JobOrderID": "aborted"})
        self.reply("held", "clamp", error="jammed")
        self.reply("stored-action", "open"), self.reply("timer", "heat")
        self.event("early-event", "part")
        self.reply("mid-branch", "left"), self.reply("joining", "left")
        self.reply("together", "left")
        (
            self.signal("guarded", hot=60),
            self.signal("guarded", hot=97),
            self.reply("guarded", "cool"),
        )
        self.pass_time(2)
        sweeper.sweep(self.engine)
        self.engine.transact(lambda unit: index.confirm_starts(unit, STATION, unit.now.steady))

        size = [{"ID": "size", "Value": 7}]
        self.call("StoreAndStart", order("unpublished", JobOrderParameters=size))
        self.work(publish=False)
        self.reply("mid-branch", "right", work=False), self.reply("joining", "right", work=False)
        self.call("StoreAndStart", order("queued", EquipmentRequirements=[{"ID": "ram"}]))
        self.call("Store", order("stored"))

    def call(self, method, data, id=""):
        self._calls += 1
        call = Envelope(id or f"call-{self._calls}", SOURCE, call_type(method), data)
        _, answer = inbound.receive(self.engine, STATION, encode(call, "commands"))
        assert answer.status == 1, answer.error_message

    def start(self, job, master):
        self.call("StoreAndStart", order(job, master), id=f"start-{job}")
        self.work()

    def reply(self, job, type, error="", work=True):
        ids = (self.unanswered.pop((job, type)),)
        received = EquipmentMessage(STATION, type, {type: "before"}, error, command_ids=ids)
        routing.replies(self.engine, [received])
        if work:
            self.work()

    def event(self, job, type):
        received = EquipmentMessage(
            STATION, type, {type: "before"}, job_ids=(job,), fingerprint=type
        )
        routing.event(self.engine, received, from_backlog=False)

    def signal(self, job, **values):
        said = f"{job} {values}"
        received = EquipmentMessage(STATION, "signal", values, job_ids=(job,), fingerprint=said)
        take_reading(self.engine, received)
        self.work()

    def work(self, publish=True):
        """Be the worker, and then the equipment bridge."""
        while message := self.db.redis.rpop(names.station_queue(STATION)):
            _, task, _ = json.loads(base64.b64decode(json.loads(message)["body"]))
            input = Begin(task["visit"]) if "visit" in task else Converge(task["fork"])
            self.engine.apply(task["run"], input)
        if publish:
            tx = Transaction(self.db)
            for each in outbox.work(self.db, [STATION])[1][0].commands:
                self.unanswered[each.job_id, each.command.type] = each.command.id
                outbox.remove(tx, STATION, each.command.id)
            tx.commit()

    def publish_changes(self):
        publication.next_seq(self.db, STATION, 41)
        publication.save_cursor(self.db, STATION, publication.snapshot(self.db, STATION).position)


def _master(name, data):
    return {"ID": name, "data": data, "dataschema": RECIPE_SCHEMA}
