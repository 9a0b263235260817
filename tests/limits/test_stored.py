"""What a bridge stores, and what it does not do twice."""

import random

import pytest

from bridges.mes import inbound
from bridges.mes.types import config_type
from bridges.mqtt.envelope import Envelope, encode
from bridges.responses import _latest
from engine.apply import Engine
from engine.settings import Settings
from graph import limits
from graph.job.attempt import Result, Status
from graph.job.effects import StepRecord, VisitEnded
from graph.job.inputs import Admit, Call, Event
from graph.job.lifecycle import Method
from graph.job.visit import Ending
from stepchord.simulator.virtual import VirtualJob
from store import keys
from store.jobs import journal
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.transaction import Transaction
from tests.recipes.support import chart, findings
from tests.support.core import order_for, pull, recipe


@pytest.mark.parametrize("seed", range(3))
def test_only_steps_that_no_response_could_show_are_dropped(redis_url, station, seed):
    db, chance, records = Database(connect(redis_url), 60), random.Random(seed), []
    for number in sorted(range(24), key=lambda n: n + chance.uniform(0, 4)):  # As legs overtake.
        data = "x" * chance.choice([10, 9_000, 400_000, 1_000_000])
        records.append(StepRecord(number, "S", 0, 0, (Result("scan", Status.COMPLETED, data),)))
        journal.append(tx := Transaction(db), station, [VisitEnded("", Ending.LEFT, records[-1])])
        assert tx.commit()
        shown = _latest(journal.read_steps(db, station))
        due = _latest(sorted(records, key=lambda each: each.number))
        assert shown[-len(due) :] == due
        stored = db.redis.lrange(keys.steps(station), 0, -1)
        assert sum(map(len, stored)) < journal.STEP_BYTES + 10_000


def test_a_job_holds_events_up_to_the_limit_and_no_more():
    job = VirtualJob(order_for(recipe("A", actions=[pull("done", "A")])))
    job.feed(Call(Method.STORE_AND_START))
    job.feed(Admit())
    for n in range(limits.EARLY_EVENTS + 1):
        job.feed(Event("part", {"n": n}))
    assert [each.data["n"] for each in job.run.early_events] == list(range(limits.EARLY_EVENTS))


def test_the_last_error_says_that_there_are_more():
    found = findings(chart(transitions=["A B", *["A B ("] * 2_000]))
    assert len(found) == 1_001
    assert "only the first 1000 errors" in found[-1]


def test_a_repeated_call_is_not_read_again(redis_url, station, monkeypatch):
    engine = Engine(Settings(redis_url=redis_url))
    read, real = [], inbound.read_request
    monkeypatch.setattr(inbound, "read_request", lambda *args: read.append(args) or real(*args))
    message = encode(Envelope("1", "mes", config_type("equipment"), {"ID": "press"}), "t")
    first, again = (inbound.receive(engine, station, message)[1] for _ in range(2))
    assert (first.status, again, len(read)) == (1, first, 1)
