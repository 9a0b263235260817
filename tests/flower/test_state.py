"""Flower's list of tasks: from events, and from Redis where events were lost."""

import asyncio
import random
import time

import pytest

from graph.job.inputs import Call, Converge, Returned
from graph.job.lifecycle import Method
from stepchord.flower import reconciler as reconciling
from stepchord.flower.reconciler import Reconciler
from stepchord.flower.state import Steps
from store import keys
from tests.flower.support import THREE_LEGS, TWO_LEGS, TWO_STEPS, Job
from tests.support.core import action, parallel, push, recipe, switch


def tell(steps, task, *kinds, hostname="stepchord", **fields):
    for kind in kinds:
        event = {"type": f"task-{kind}", "uuid": task, "hostname": hostname, "timestamp": 1.0}
        steps.event(event | fields)


def beat(steps, hostname):
    now = time.time()
    times = {"timestamp": now, "local_received": now}
    steps.event({"type": "worker-heartbeat", "hostname": hostname, "active": 0, **times})


@pytest.fixture
def steps():
    return Steps(max_tasks_in_memory=50)


@pytest.fixture
def reconciled(engine, steps):
    """Makes a round, and gives the states by name. No event reaches `steps`."""
    reconciler = Reconciler(engine.db, steps)

    def round():
        asyncio.run(reconciler.reconcile())
        return {task.name.removeprefix("s/J/"): task.state for task in steps.tasks.values()}

    return round


def forget_results(engine):
    engine.db.redis.delete(*engine.db.redis.keys("celery-task-meta-*"))


def test_an_end_is_counted_for_the_worker_but_is_no_sign_of_its_life(steps):
    tell(steps, "t", "sent", name="s/J/A")
    tell(steps, "t", "received", "started", "waiting", hostname="w")
    tell(steps, "t", "succeeded", "succeeded")
    assert list(steps.workers) == ["w"]
    assert not steps.workers["w"].alive
    assert (steps.counter["w"]["task-received"], steps.counter["w"]["task-succeeded"]) == (1, 1)


def test_a_worker_is_active_for_its_handlers_and_not_for_parked_steps(steps):
    tell(steps, "call", "received", "started", hostname="w")
    tell(steps, "step", "received", "started", "waiting", hostname="w")
    beat(steps, "w")
    assert steps.workers["w"].active == 1


def test_a_workers_own_task_events_are_ignored(steps):
    tell(steps, "t", "received", "succeeded", hostname="sweeper", name="stepchord.sweep", pid=7)
    assert not steps.tasks


@pytest.mark.parametrize("end", ["succeeded", "failed", "cancelled"])
def test_an_end_stands_in_any_order_of_events(steps, end):
    rng = random.Random(end)
    for task in map(str, range(40)):
        tell(steps, task, *rng.sample(["sent", "sent", "received", "started", "waiting", end], 6))
    expected = {"succeeded": "SUCCESS", "failed": "FAILURE", "cancelled": "CANCELLED"}[end]
    assert {task.state for task in steps.tasks.values()} == {expected}
    assert not steps.unfinished


def test_nothing_grows_with_the_number_of_names(steps):
    for number in range(500):
        tell(steps, str(number), "received", "waiting", hostname="w", name=f"s/{number}/A")
    kept = (steps.tasks, steps.unfinished, steps.task_types(), steps.search_engine.documents)
    assert [len(each) for each in kept] == [50] * 4
    assert len(steps.tasks_by_type) + len(steps._seen_types) + len(steps._taskheap) <= 50
    labels = {sample.labels["task"] for sample in steps.metrics.events.collect()[0].samples}
    assert labels == {"stepchord"}


@pytest.mark.parametrize("results_expired", [False, True])
def test_lost_events_are_made_up_for(engine, steps, reconciled, results_expired):
    job = Job(engine, "s", THREE_LEGS)
    assert reconciled() == {"I": "PENDING"}
    job.begin("I", "A", "B", "C")
    assert reconciled() == {"I": "SUCCESS"} | dict.fromkeys("ABC", "WAITING")
    a, b, c = (steps.tasks[job.task(name)] for name in "ABC")
    assert a.started == pytest.approx(time.time(), abs=60)
    job.reply("A", {"torque": 12})
    job.reply("C", error="jammed")
    if results_expired:
        forget_results(engine)
    assert reconciled() == {"I": "SUCCESS", "A": "SUCCESS", "B": "CANCELLED", "C": "FAILURE"}
    assert a.result == '{"a":{"status":"completed","data":{"torque":12}}}'
    assert a.runtime is not None
    assert results_expired or "jammed" in c.exception
    assert results_expired or "jammed" in b.exception
    assert not steps.workers and not steps.unfinished


def test_an_end_that_redis_has_forgotten_is_not_guessed(engine, reconciled):
    Job(engine, "s", TWO_STEPS).begin("A")
    assert reconciled() == {"A": "WAITING"}
    engine.db.redis.flushall()
    assert reconciled() == {"A": "UNKNOWN"}


@pytest.mark.parametrize(("aborted", "end"), [(False, "SUCCESS"), (True, "CANCELLED")])
def test_a_join_never_stays_pending(engine, reconciled, aborted, end):
    job = Job(engine, "s", TWO_LEGS)
    job.begin("I", "A", "B")
    assert reconciled() == {"Both": "PENDING"}
    job.apply(Call(Method.ABORT) if aborted else Converge(job.task("Both")))
    assert reconciled()["Both"] == end


def test_a_handler_is_followed_too(engine, reconciled):
    job = Job(engine, "s", recipe("A", actions=[action("call", "weigh", "A", handler="weigh")]))
    job.begin("A")
    assert reconciled() == {"A": "WAITING", "A/weigh": "PENDING"}
    (attempt,) = job.run.root.attempts
    engine.db.redis.set(keys.calling(attempt), "w")
    assert reconciled()["A/weigh"] == "STARTED"
    job.apply(Returned(attempt, {"grams": 5}))
    forget_results(engine)
    assert reconciled() == {"A": "SUCCESS", "A/weigh": "SUCCESS"}


def test_a_stop_handler_is_a_task_of_its_own(engine, steps, reconciled):
    spin = action("call", "spin", "A", handler="on", stop_handler="off")
    job = Job(engine, "s", recipe("A", actions=[spin]))
    job.begin("A")
    for _ in ("the start", "the stop"):
        (attempt,) = job.run.root.attempts
        assert reconciled()["A"] == "WAITING"
        assert steps.tasks[attempt].state == "PENDING"
        job.apply(Returned(attempt))
    reconciled()
    assert [task.state for task in steps.tasks.values()] == ["SUCCESS"] * 3


def test_steps_that_leave_together_wait_until_their_stops_are_answered(engine, reconciled):
    both = parallel("Both", "A", "B", leave="together")
    actions = [switch("a", "A"), push("b", "B")]
    job = Job(engine, "s", recipe("I A B Z", "I>Both", "Both>Z", branches=[both], actions=actions))
    job.begin("I", "A", "B")
    job.reply("A")
    assert reconciled() == {"A": "WAITING", "B": "WAITING"}
    job.reply("B")
    assert reconciled() == {"A": "WAITING", "B": "WAITING", "Both": "PENDING"}
    job.apply(Converge(job.task("Both")))
    assert reconciled() == {"A": "WAITING", "B": "SUCCESS", "Both": "SUCCESS"}
    job.reply("A")
    assert reconciled() == dict.fromkeys(("A", "B", "Both"), "SUCCESS") | {"Z": "PENDING"}


def test_a_round_reads_no_record_that_has_not_changed(engine, reconciled, monkeypatch):
    moving, _ = (Job(engine, station, TWO_STEPS) for station in ("s", "t"))
    reconciled()
    read, load_run = [], reconciling.load_run
    monkeypatch.setattr(reconciling, "load_run", lambda *a: read.append(a[1]) or load_run(*a))
    moving.begin("A")
    reconciled()
    assert read == [moving.id]
