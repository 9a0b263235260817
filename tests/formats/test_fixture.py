"""Every release opens the Redis of every earlier format, and finishes its jobs."""

import inspect
import json
import re
from collections import Counter
from dataclasses import make_dataclass
from enum import StrEnum
from fnmatch import fnmatchcase

import pytest

from engine.apply import Engine
from stepchord.operating.acts import act
from stepchord.operating.history import timeline
from stepchord.operating.job import job_view
from store import keys
from store.redis.format import FORMAT
from tests.formats.dumps import FOLDER, Dump
from tests.formats.make import dump_of_the_scene
from tests.formats.scene import SINCE_FORMAT, SOURCE, in_format, order
from tests.formats.shapes import STORED, breaks, shape_of
from tests.support.marks import slow_except
from tests.support.waiting import until

pytestmark = pytest.mark.forked_roles

FORMATS = range(1, FORMAT + 1)
NOT_LASTING = {"PRESENCE", "WAKE_EQUIPMENT", "WAKE_PUBLISHER", "calling", "lease"}
NOT_LASTING |= {"lease_owners", "leases_replaced", "caught_up"}  # The bridges write these anew.
NOT_LASTING |= {"turn", "PLANT", "VOUCHED", "devices", "FENCE"}

STILL_TO_SEND = {
    "mid-branch": ["right2", "joined"],
    "joining": ["joined"],
    "sub-recipe": ["last"],
    "held": ["clamp", "last"],
    "prompt": ["last"],
    "stored-action": ["last", "shut"],
    "timer": ["last"],
    "early-event": ["last"],
    "unpublished": ["first", "last"],
    "queued": ["first", "last"],
    "stored": ["first", "last"],
    "always:lamp": ["unlit"],
    "guarded": ["heat", "cool", "last"],
    "together": ["unleft"],
    "owner": ["last"],
    "waiter": ["feed", "last"],
}
VARIABLES = {
    "mid-branch": {"left": "before", "middle": "after", "right": "before", "right2": "after"},
    "joining": {"left": "before", "right": "before", "joined": "after"},
    "sub-recipe": {"got": "after"},
    "held": {"clamp": "after"},
    "prompt": {"ph": 7},
    "stored-action": {"open": "before", "full": "after"},
    "timer": {"heat": "before"},
    "early-event": {"part": "before", "feed": "after"},
    "unpublished": {"size": 7},
    "queued": {"size": 1},
    "stored": {"size": 1},
    "finished": {"first": "before", "last": "before"},
    "guarded": {"hot": 20, "heat": "after"},
    "together": {"left": "before", "right": "after"},
    "owner": {"feed": "after"},
    "waiter": {"feed": "after"},
}


def refusal_of_resume(mes):
    return mes.call("Resume", {"JobOrderID": "guarded"}).attributes.get("mdcserrormessage", "")


@pytest.mark.parametrize("format", slow_except([1], among=FORMATS))
def test_every_job_of_the_fixture_is_finished(own_plant, mes, equipment, inside, format):
    dump = Dump(FOLDER / f"format-{format}.tsv")
    dump.restore(inside.redis)
    equipment.auto_reply({"*": lambda command: {command.type: "after"}})
    own_plant.start_all(without=["beat"])
    for job, type, id in dump.facts("unanswered"):
        if job not in ("overdue", "guarded"):
            topic = f"{equipment.root}/responses"
            equipment.publish_event(topic, "reply", {type: "after"}, {"causationid": id})
    equipment.event("full", {"full": "after"}, job="stored-action")
    prompt = job_view(inside.db, run_id := inside.run("prompt").id).prompts[0]
    answer = {"attempt": prompt.attempt, "values": {"ph": 7}}
    act(Engine(own_plant.settings), run_id, "answer", answer, "operator")
    for method, job in (("Resume", "held"), ("Start", "stored")):
        assert mes.call(method, {"JobOrderID": job}).data["ReturnStatus"] == 1
    if format >= SINCE_FORMAT["guarded"]:
        assert "mild" in refusal_of_resume(mes)
        equipment.signal({"hot": 20}, job="guarded")
        until(lambda: not refusal_of_resume(mes))
    repeat = mes.call("StoreAndStart", order("cleared"), id="start-cleared", source=SOURCE)
    assert repeat.data["ReturnStatus"] == 1
    mes.result("mid-branch"), mes.result("joining")  # By the stored tasks and chord alone.
    own_plant.start("beat")

    for job, variables in in_format(format, VARIABLES).items():
        result = mes.result(job)
        assert result.outcome == "completed", job
        assert (variables | {"shift": 2}).items() <= result.variables.items(), job
        assert timeline(inside.db, inside.run(job).id)
    assert mes.result("overdue").outcome == "timeout"
    steps = Counter(["I", "left", "middle", "right", "right2", "joined"])
    assert Counter(mes.result("mid-branch").step_names) == steps
    mes.configure("workmaster", {"ID": "lamp"}, mdcsoperation="remove")
    equipment.next_command("unlit"), equipment.settle()
    sent = {}
    # The bridge may send an unanswered stop command again, if the workers are slow to start.
    (stop,) = (id for _, type, id in dump.facts("unanswered") if type == "shut")
    for command in (each for each in equipment.commands if each.id != stop):
        sent.setdefault(command.attributes["joborderid"], []).append(command.type)
    assert {job: sorted(types) for job, types in sent.items()} == {
        job: sorted(types) for job, types in in_format(format, STILL_TO_SEND).items()
    }
    listed = [*in_format(format, VARIABLES), "overdue", "aborted"]
    until(lambda: len(mes.indexes[-1]["jobs"]) == len(listed))
    assert not mes.listed("cleared")
    assert mes.indexes[0]["seq"] > 41
    assert "no job" in inside.notices("unmatched")[-1].reason


def test_todays_fixture_has_every_lasting_kind_of_key():
    patterns = {}
    for name, key in vars(keys).items():
        if inspect.isfunction(key) and not name.startswith("_"):
            patterns[name] = key(*("*" for _ in inspect.signature(key).parameters))
        elif name.isupper() and not name.startswith("_"):
            patterns[name] = key
    found = {command[1] for command in Dump(FOLDER / f"format-{FORMAT}.tsv").commands}
    missing = {n for n, each in patterns.items() if not any(fnmatchcase(k, each) for k in found)}
    assert missing == NOT_LASTING, "add it to scene.py, and run `python -m tests.formats.make`"


def test_the_fixture_can_still_be_made(own_redis):
    assert "celery-taskset-meta-" in dump_of_the_scene(own_redis.url)


@pytest.mark.parametrize("format", FORMATS)
def test_no_stored_class_has_changed_in_a_way_that_old_records_would_not_survive(format):
    old = json.loads((FOLDER / f"format-{format}.json").read_text())
    assert list(breaks(old, shape_of(*STORED))) == []


def test_every_class_that_is_loaded_has_its_shape_kept():
    folders = ("store", "engine", "tasks", "bridges", "stepchord")
    files = (file for each in folders for file in (FOLDER.parents[1] / each).rglob("*.py"))
    call = re.compile(r"(?<![\w.])load\([^,()]+, ([A-Z]\w+)[,)]")
    loaded = {name for file in files for name in call.findall(file.read_text())}
    assert loaded == {each.__name__ for each in STORED}


OLD = [("a", int | None), ("b", StrEnum("Colour", "red green"))]


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ([*OLD, ("c", int, 0)], None),
        ([OLD[0], ("b", StrEnum("Colour", "red green blue"))], None),
        ([*OLD, ("c", int)], "R.c is new, and has no default"),
        ([OLD[0], ("renamed", int, 0)], "R.b is gone"),
        ([("a", int), OLD[1]], "R.a no longer takes None"),
        ([OLD[0], ("b", StrEnum("Colour", "red"))], "R.b no longer takes 'green'"),
    ],
)
def test_that_check_tells_harm_from_growth(fields, complaint):
    found = list(breaks(shape_of(make_dataclass("R", OLD)), shape_of(make_dataclass("R", fields))))
    assert [each[: len(complaint or "")] for each in found] == ([complaint] if complaint else [])
