"""What a newer release wrote is refused by name, and is left as it is for that release."""

import base64
import json

import pytest

from bridges.mes import inbound as from_mes
from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.topics import Topics
from engine.apply import Engine
from engine.celery import names
from stepchord.processes.roles import ROLES
from store import keys
from store.archive.registration import registered
from store.jobs import journal, outbox, series
from store.jobs.runs import load_run
from store.redis.format import FORMAT, NewerFormat, load
from store.redis.transaction import Transaction
from store.stations import notices, publication
from tests.formats.dumps import FOLDER, Dump, rows_of
from tests.formats.scene import SOURCE, STATION, order
from tests.formats.shapes import STORED
from tests.support.inside import receive
from tests.support.waiting import until
from tests.support.wire import call_type

pytestmark = pytest.mark.forked_roles

TODAY, NEWER = f"[{FORMAT},", f"[{FORMAT + 1},"
SAID = f"written in format {FORMAT + 1} by a newer Stepchord"


@pytest.mark.parametrize("kind", STORED)
@pytest.mark.parametrize("rest", ["{}]", '"another", "shape"]', "not even JSON"])
def test_only_the_version_need_be_readable(kind, rest):
    with pytest.raises(NewerFormat, match=f"{SAID}.*upgrade this process"):
        load(NEWER + rest, kind)


def call(method, data, id="new"):
    message = encode(Envelope(id, SOURCE, call_type(method), data), "commands")
    return lambda engine, _: from_mes.receive(engine, STATION, message)


def event(job, type="full"):
    message = encode(Envelope("new", "plc", type, {}, {"joborderid": job}), "events")
    place = Topics("jobs", "plc").parse(f"plc/{STATION}/events")
    return lambda engine, _: receive(engine, place, message)


def read_every_series(engine, _):
    for key in engine.db.redis.keys("stepchord:series*"):
        run = load_run(Transaction(engine.db), key.decode().rpartition(":")[2])
        series.read_series(engine.db, run)


READERS = [
    ("run:", call("Abort", {"JobOrderID": "timer"})),
    ("run:", event("stored-action")),
    ("chart:", event("stored-action")),
    ("jobs:", event("stored-action")),
    ("residents:", event("always:lamp")),
    ("station:", call("Store", order("new"))),
    ("work-masters:", call("Store", order("new"))),
    ("seen:", call("StoreAndStart", order("cleared"), id="start-cleared")),
    ("commands:", lambda engine, _: outbox.work(engine.db, [STATION])),
    ("stops:", lambda engine, _: outbox.repeat_stops(Transaction(engine.db), STATION, 0)),
    ("shared:", call("Abort", {"JobOrderID": "owner"})),
    ("shared-waiters", call("Abort", {"JobOrderID": "owner"})),
    ("archive", lambda engine, _: registered(engine.db.redis)),
    ("changes:", lambda engine, _: publication.snapshot(engine.db, STATION)),
    ("journal:", lambda engine, run: journal.read_journal(engine.db, run)),
    ("steps:", lambda engine, run: journal.read_steps(engine.db, run)),
    ("series:", read_every_series),
    ("series-backlog:", read_every_series),
    ("notices:", lambda engine, _: notices.latest(engine.db, STATION, notices.Kind.UNMATCHED)),
]


def restore_with_newer(redis, kind):
    dump = Dump(FOLDER / f"format-{FORMAT}.tsv")
    for command in dump.commands:
        if command[1].startswith(f"stepchord:{kind}") and command[-1].startswith(TODAY):
            command[-1] = command[-1].replace(TODAY, NEWER, 1)
    redis.flushall()
    dump.restore(redis)
    return dump


def contents(redis):
    return [row for row in rows_of(redis) if row[0] != "EXPIRE" and b"clock-skew" not in row[1]]


def test_each_kind_of_record_is_refused_and_nothing_is_written(own_plant, inside):
    """A bridge acknowledges a message only when `receive` returns."""
    dump = restore_with_newer(inside.redis, "nothing")
    finished = inside.run("finished").id
    versioned = {each[1] for each in dump.commands if each[-1].startswith(TODAY)}
    kinds = tuple(f"stepchord:{kind}" for kind, _ in READERS)
    assert [
        key for key in versioned if not key.startswith((*kinds, "celery-", keys.CLOCK_READINGS))
    ] == []
    for kind, read in READERS:
        restore_with_newer(inside.redis, kind)
        before = contents(inside.redis)
        with pytest.raises(NewerFormat):
            read(Engine(own_plant.settings), finished)
        assert contents(inside.redis) == before, kind


def queue_newer_tasks(inside):
    restore_with_newer(inside.redis, "nothing")
    queue = names.station_queue(STATION)
    for place, stored in enumerate(inside.redis.lrange(queue, 0, -1)):
        message = json.loads(stored)
        body = json.loads(base64.b64decode(message["body"]))
        body[1] |= {"format": FORMAT + 1, "added": "later"}
        message["body"] = base64.b64encode(json.dumps(body).encode()).decode()
        inside.redis.lset(queue, place, json.dumps(message))


def test_a_newer_task_does_nothing_and_stays_owed(own_plant, inside):
    queue_newer_tasks(inside)
    before = [inside.run(job) for job in ("mid-branch", "joining")]
    own_plant.start("worker")
    until(lambda: SAID in own_plant.log("worker") and not inside.queued())
    own_plant.stop("worker")
    assert [inside.run(job) for job in ("mid-branch", "joining")] == before
    assert all(run.agenda.owed for run in before)


@pytest.mark.slow
def test_a_worker_says_so_in_one_line(own_plant, inside):
    queue_newer_tasks(inside)
    own_plant.start("worker")
    until(lambda: SAID in own_plant.log("worker") and not inside.queued())
    own_plant.stop("worker")
    assert "Traceback" not in own_plant.log("worker")


def meet_newer_runs(plant, mes, equipment, inside):
    """Gives the ticket of a call that, like an event, no role of ours can apply."""
    restore_with_newer(inside.redis, "run:")
    plant.start_all()
    equipment.event("full", {}, job="stored-action")
    ticket = mes.send("Abort", {"JobOrderID": "prompt"})
    for role in ROLES:
        until(lambda role=role: SAID in plant.log(role), what=f"the refusal of {role}")
    return ticket


@pytest.mark.slow
def test_each_role_refuses_and_a_release_that_can_read_it_finds_nothing_lost(
    own_plant, mes, equipment, inside
):
    equipment.auto_reply({"*": None})
    ticket = meet_newer_runs(own_plant, mes, equipment, inside)
    assert not mes.on(mes.answer_topic)
    for role in ROLES:
        own_plant.stop(role)
    for key in inside.redis.keys("stepchord:run:*"):
        for field, stored in inside.redis.hgetall(key).items():
            if stored.startswith(NEWER.encode()):
                inside.redis.hset(key, field, TODAY.encode() + stored[len(NEWER) :])
    own_plant.start_all()
    assert mes.answer(ticket).data["ReturnStatus"] == 1
    assert mes.result("prompt").outcome == "aborted"
    for job in ("stored-action", "joining", "timer", "unpublished"):
        assert mes.result(job).outcome == "completed"


@pytest.mark.slow
def test_each_role_says_so_in_one_line(own_plant, mes, equipment, inside):
    meet_newer_runs(own_plant, mes, equipment, inside)
    assert [role for role in ROLES if "Traceback" in own_plant.log(role)] == []
