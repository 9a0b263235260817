"""What our commits write for Celery is what Celery itself would have written."""

import base64
import json

import pytest

from engine.apply import Engine
from engine.celery import protocol
from engine.celery.monitor import StepFailed
from engine.celery.protocol import Membership, Signature
from engine.settings import Settings


@pytest.fixture
def engine(redis_url):
    return Engine(Settings(redis_url=redis_url))


def test_a_task_in_a_chord(engine, station):
    body = Signature("join", "the-chord", station, "s/j/Both", {"n": 2}, "shown", 7)
    task = Signature("step", "the-task", station, "s/j/Ä", {"job": "Ä\n"}, "shown", 7)
    engine.transact(lambda unit: protocol.queue_task(unit, task, Membership(1, body)))
    engine.app.signature(task.as_dict()).apply_async(
        group_id="the-chord", group_index=1, chord=body.as_dict()
    )
    theirs, ours = map(json.loads, engine.db.redis.lrange(station, 0, -1))
    for message in (theirs, ours):
        message["body"] = json.loads(base64.b64decode(message["body"]))
        del message["properties"]["delivery_tag"]
    for part in ("headers", "properties"):
        assert ours[part] == {name: theirs[part][name] for name in ours[part]}
    assert ours | {"headers": 0, "properties": 0} == theirs | {"headers": 0, "properties": 0}
    assert protocol.oldest_queued(engine.db, station) == [7]


def test_a_failure_is_read_back_as_its_exception(engine, station):
    failure = protocol.exception(StepFailed("why"))
    engine.transact(lambda unit: protocol.store_result(unit, station, "FAILURE", failure))
    with pytest.raises(StepFailed, match="why"):
        engine.app.AsyncResult(station).get(timeout=10)


def test_a_chords_size(engine, station):
    engine.transact(lambda unit: protocol.open_chord(unit, station, 3))
    assert engine.db.redis.get(engine.app.backend.get_key_for_group(station, ".s")) == b"3"


def test_nothing_leaves_from_a_commit_that_lost(engine, station):
    task = Signature("step", "the-task", station, "", {}, "", 7)
    rivals = [lambda: engine.db.redis.set(f"{station}-guard", 1)]

    def work(unit):
        unit.watch("GET", f"{station}-guard")
        protocol.queue_task(unit, task)
        while rivals:
            rivals.pop()()

    engine.transact(work)
    assert engine.db.redis.llen(station) == 1
