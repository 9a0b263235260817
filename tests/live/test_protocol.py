"""What our commits write for Celery is what Celery itself would have written."""

import base64
import json
from types import SimpleNamespace

import pytest
from celery.exceptions import TaskRevokedError
from celery.signals import after_task_publish, before_task_publish
from kombu import Exchange, Queue

from engine import sweeper
from engine.apply import Engine
from engine.celery import commit, dispatch, monitor, names, protocol
from engine.celery.factory import make_app
from engine.celery.monitor import StepFailed
from engine.settings import Settings
from graph.job.effects import Fork, Leg, SendCall, SendStep, VisitEnded
from graph.job.visit import Ending
from store.jobs.deadlines import Deadline, Kind
from tests.flower.support import Job
from tests.support.core import action, recipe


@pytest.fixture
def engine(redis_url):
    yield Engine(settings := Settings(redis_url=redis_url))
    make_app(settings)  # So that no later commit of this process has a test's routes.


@pytest.fixture
def run(station):
    return SimpleNamespace(id="r", station=station, order=SimpleNamespace(job_id="Ä\n", trace={}))


def taken(engine, queue):
    """The messages of a queue, oldest first, without what differs between any two."""
    messages = [json.loads(each) for each in engine.db.redis.rpop(queue, 100) or ()]
    for message in messages:
        message["body"] = json.loads(base64.b64decode(message["body"]))
        del message["properties"]["delivery_tag"]
    return messages


def send(engine, run, *effects):
    engine.transact(lambda unit: dispatch.send(unit, run, effects))


def members(fork, *indexes):
    return [SendStep(f"{fork.id}-{n}", f"S{n}", Leg(fork, n, f"{fork.id}-{n}")) for n in indexes]


def chord_size(engine, fork):
    return int(engine.db.redis.get(engine.app.backend.get_key_for_group(fork.id, ".s")))


def test_the_channel_writes_what_kombus_own_does(engine, station):
    task = engine.app.signature("x", kwargs={"job": "Ä\n"}, task_id="t", queue=station)
    task.set(ignore_result=True, priority=5)

    def work(unit):
        with commit.into(unit):
            task.apply_async()
        assert not engine.db.redis.exists(station)

    engine.transact(work)
    task.apply_async()
    ours, theirs = taken(engine, station)
    assert ours == theirs


def test_a_plain_step_is_the_message_that_the_producer_makes(engine, run, station, monkeypatch):
    run.order.trace = {"traceparent": "00-a-b-01", "correlationid": "7"}
    queue, step = names.station_queue(station), [SendStep("v", "A")]

    def work(unit):
        dispatch.send(unit, run, step, queue=queue)
        monkeypatch.setattr(engine.app, "send_task", None)
        dispatch.send(unit, run, step)

    engine.transact(work)
    produced, direct = taken(engine, queue)
    for name in "reply_to", "argsrepr", "kwargsrepr", "delivery_mode":  # No worker needs these.
        produced["properties"].pop(name), direct["properties"].pop(name, None)
    assert direct == produced
    assert direct["headers"]["traceparent"] == "00-a-b-01"


def test_a_branch_is_a_chord_whether_its_legs_begin_together_or_not(engine, run, station):
    fork, queue = Fork(station, "Both", 2), names.station_queue(station)
    send(engine, run, fork, *members(fork, 0, 1))
    assert chord_size(engine, fork) == 2
    assert protocol.oldest_queued(engine.db, queue)[0] > 0
    together = taken(engine, queue)
    engine.db.redis.delete(engine.app.backend.get_key_for_group(fork.id, ".s"))
    send(engine, run, fork, *members(fork, 1))
    send(engine, run, *members(fork, 0))
    assert chord_size(engine, fork) == 2
    for messages in together, reversed(taken(engine, queue)):
        for index, message in zip((0, 1), messages, strict=True):
            headers, body = message["headers"], message["body"][2]["chord"]
            place = headers["id"], headers["group"], headers["group_index"]
            assert place == (f"{station}-{index}", station, index)
            assert (body["task"], body["options"]["task_id"]) == (names.CONVERGE, station)


def test_tasks_keep_their_order_around_a_chord(engine, run, station):
    outer, inner = Fork("outer", "Outer", 3), Fork("inner", "Inner", 2)
    tasks = [SendCall("a", "A", "x"), *members(outer, 0), *members(inner, 0, 1), *members(outer, 2)]
    send(engine, run, outer, inner, *tasks)
    queued = [message["headers"]["id"] for message in taken(engine, names.station_queue(station))]
    assert queued == ["a", "outer-0", "inner-0", "inner-1", "outer-2"]
    assert (chord_size(engine, outer), chord_size(engine, inner)) == (3, 2)


def test_a_commit_that_lost_fires_the_publish_signals_and_sends_nothing(engine, run, station):
    rivals, heard = [lambda: engine.db.redis.set(f"{station}-guard", 1)], []

    def before(headers, **_):
        headers["mine"] = len(heard)

    def after(sender, **_):
        heard.append(sender)

    def work(unit):
        unit.watch("GET", f"{station}-guard")
        dispatch.send(unit, run, [SendStep("v", "A")])
        while rivals:
            rivals.pop()()

    before_task_publish.connect(before), after_task_publish.connect(after)
    try:
        engine.transact(work)
    finally:
        before_task_publish.disconnect(before), after_task_publish.disconnect(after)
    assert heard == [names.STEP] * 2
    assert [m["headers"]["mine"] for m in taken(engine, names.station_queue(station))] == [1]


def test_routes_come_before_the_stations_and_one_that_raises_is_passed_over(
    engine, run, station, caplog
):
    bound = Queue(f"{station}-own", Exchange(station, "topic"), routing_key="call.#")
    calls = {"queue": bound, "exchange": station, "routing_key": "call.scale"}
    engine.app.conf.task_routes = [lambda *_, **__: 1 / 0, {names.CALL: calls}]
    send(engine, run, SendStep("v", "A"), SendCall("a", "A", "weigh"))
    for queue, name in (names.station_queue(station), names.STEP), (bound.name, names.CALL):
        assert [message["headers"]["task"] for message in taken(engine, queue)] == [name]
    assert "ZeroDivisionError" in caplog.text


def test_the_sweeper_names_a_handlers_unread_queue_and_sends_no_copy(
    engine, station, monkeypatch, caplog
):
    engine.app.conf.task_routes = {names.CALL: {"queue": (queue := f"{station}-scale")}}
    job = Job(engine, station, recipe("A", actions=[action("call", "weigh", "A", handler="w")]))
    job.begin("A")
    engine.db.redis.delete(names.station_queue(station))
    monkeypatch.setattr(sweeper, "OWED_MS", 0), monkeypatch.setattr(sweeper, "_BACKLOG_MS", 0)
    sweeper._meet(engine, Deadline(Kind.TASKS, job.run.id))
    assert f"routed to the queue '{queue}', where no worker has taken it" in caplog.text
    assert [len(taken(engine, each)) for each in (queue, names.station_queue(station))] == [1, 0]


def test_a_success_is_stored_as_celery_stores_it(engine, station):
    engine.transact(lambda unit: protocol.store_success(unit, station, {"kg": 1}))
    engine.app.backend.mark_as_done(other := f"{station}-2", {"kg": 1})
    ours, theirs = protocol.stored_results(engine.db, [station, other]).values()
    assert ours.keys() == theirs.keys()
    assert engine.app.AsyncResult(station).get(timeout=10) == {"kg": 1}
    assert 0 < engine.db.redis.ttl(engine.app.backend.get_key_for_task(station)) <= 60


@pytest.mark.parametrize(
    ("ending", "error"), [(Ending.FAILED, StepFailed), (Ending.CANCELLED, TaskRevokedError)]
)
def test_get_returns_however_a_step_ended(engine, station, ending, error):
    run, effects = SimpleNamespace(scopes={}), [VisitEnded(station, ending, None, "why")]
    engine.transact(lambda unit: list(monitor.ended(unit, run, run, effects)))
    result = engine.app.AsyncResult(station)
    assert isinstance(result.get(timeout=10, propagate=False), error)
    with pytest.raises(error, match="why"):
        result.get(timeout=10)
