"""Writers that race, each with its own Engine, as bridges and consoles in other processes do."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine import configuration, orders
from engine.apply import Engine
from engine.settings import Settings
from graph.chart.chart import Chart
from graph.job.inputs import Call
from graph.job.lifecycle import Method, Refusal
from graph.station.acceptance import JobOrder, Resource, WorkMaster
from recipes.reader import read_recipe
from store.jobs import index
from tests.mes.support import one_command

WRITERS = 6


@pytest.fixture
def engines(redis_url, station):
    engines = [Engine(Settings(redis_url=redis_url)) for _ in range(WRITERS)]
    master = WorkMaster("work", Chart(read_recipe(one_command())))
    engines[0].transact(lambda unit: configuration.add_work_masters(unit, station, [master]))
    return engines


def submit(unit, station, job_id, **fields):
    order = JobOrder(job_id, {"work": {}}, **fields)
    try:
        orders.submit(unit, station, order, {"JobOrderID": job_id}, Call(Method.STORE_AND_START))
    except Refusal as refusal:
        return refusal.kind
    return "accepted"


def race(engines, work):
    """Every writer has made its first reads before any commits."""
    barrier = threading.Barrier(len(engines), timeout=20)

    def write(number):
        meetings = [barrier]

        def together(unit):
            outcome = work(unit, number)
            if meetings:
                meetings.pop().wait()
            return outcome

        return engines[number].transact(together)

    with ThreadPoolExecutor(len(engines)) as pool:
        return Counter(pool.map(write, range(len(engines))))


def states(engines, station):
    return Counter(each.state.value for each in index.listings(engines[0].db, station))


def test_racing_writers_cannot_pass_a_limit_or_start_a_job_too_many(engines, station):
    limits = {"max_downloadable_job_orders": 4, "max_running_jobs": 2}
    engines[0].transact(lambda unit: configuration.set_limits(unit, station, limits))
    outcomes = race(engines, lambda unit, number: submit(unit, station, f"job-{number}"))
    assert outcomes == {"accepted": 4, "too_many_jobs": 2}
    assert states(engines, station) == {"running": 2, "allowed_ready": 2}


def test_one_of_the_writers_of_an_id_gets_it(engines, station):
    outcomes = race(engines, lambda unit, _: submit(unit, station, "A"))
    assert outcomes == {"accepted": 1, "id_in_use": WRITERS - 1}


def test_racing_aborts_free_one_place(engines, station):
    def abort(unit, _):
        try:
            orders.call(unit, station, "A", Call(Method.ABORT, by="operator"))
        except Refusal as refusal:
            return refusal.kind
        return "accepted"

    for job_id in "ABC":
        engines[0].transact(lambda unit, job_id=job_id: submit(unit, station, job_id))
    assert race(engines, abort) == {"accepted": 1, "wrong_state": WRITERS - 1}
    assert states(engines, station) == {"aborted": 1, "running": 1, "allowed_ready": 1}


def test_a_resource_removed_between_check_and_store_refuses_the_order(engines, station):
    ours, theirs = engines[:2]
    press = station, Resource.EQUIPMENT, ["press"]
    ours.transact(lambda unit: configuration.add_resources(unit, *press))
    outcomes = []

    def work(unit):
        outcomes.append(submit(unit, station, "A", requirements={Resource.EQUIPMENT: ("press",)}))
        if len(outcomes) == 1:
            theirs.transact(lambda other: configuration.remove_resources(other, *press))

    ours.transact(work)
    assert outcomes == ["accepted", "unknown_equipment"]
    assert not states(engines, station)
