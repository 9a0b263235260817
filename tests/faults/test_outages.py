"""Redis full or away, and SIGTERM."""

import re
import signal
import threading
import time

import psutil
import pytest
from celery.worker.heartbeat import Heart
from kombu.asynchronous.timer import Timer
from redis import ResponseError

from engine.celery.factory import make_app
from stepchord.processes.roles import ROLES
from store import keys
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.roundtrips import COMMIT
from store.redis.transaction import Transaction
from store.redis.wakes import Wakes
from tests.faults.job import assert_one_id_each
from tests.support.core import push, recipe
from tests.support.plant import Plant
from tests.support.waiting import until

VALVE = recipe("A B", "A>B", actions=[push("open", "A", stop_type="shut"), push("b", "B")])
LOOP = recipe("A B", "A>B if done", "A>A", actions=[push("a", "A")])
outages = pytest.mark.parametrize("outage", ["full", "away"])


def begin(site, outage):
    """Gives the function that ends it."""
    if outage == "away":
        site.redis.kill()
        return site.redis.start
    redis = connect(site.redis.url)
    redis.config_set("maxmemory", 1)
    return lambda: redis.config_set("maxmemory", 0)


def order(job):
    return {"JobOrder": {"JobOrderID": job, "WorkMasterID": [{"ID": "wm"}]}}


def noticed(site, *roles):
    """Every worker warns at its start if the tests run as root, which says nothing of an outage."""
    return all(re.search("WARNING(?!.*running as root)", site.log(role)) for role in roles)


@outages
def test_nothing_is_acknowledged_that_was_not_stored(site, mes, equipment, outage):
    site.start_all()
    mes.store_recipe("wm", VALVE)
    mes.start("J", "wm")
    command = equipment.next_command("open")
    end = begin(site, outage)
    equipment.auto_reply({"*": {}})
    equipment.reply(command)
    ticket = mes.send("StoreAndStart", order("K"))
    until(lambda: noticed(site, "mes", "equipment", "worker", "beat"))
    mes.settle()
    assert ticket not in [each.correlation_data for each in mes.on(mes.answer_topic)]

    end()
    assert mes.answer(ticket).data["ReturnStatus"] == 1
    assert [mes.result(job).outcome for job in "JK"] == ["completed"] * 2
    assert_one_id_each(equipment, ["open", "shut", "b"] * 2)


@pytest.mark.parametrize("first", [("SET", "new", 1), ("DEL", "old"), ("PUBLISH", "wake", 1)])
def test_a_full_redis_makes_all_of_a_commit_or_none(site, first):
    redis = connect(site.redis.url)
    redis.set("old", 1)
    tx = Transaction(Database(redis, 60))
    for write in (first, ("DEL", "old"), ("SET", "new", 1), ("RPUSH", "list", "x" * 100_000)):
        tx.write(*write)
    redis.script_load(COMMIT)
    begin(site, "full")
    try:
        expected = tx.commit() and {b"new", b"list", keys.COMMITS.encode(), keys.WRITERS.encode()}
    except ResponseError as error:  # Redis 6.2 wraps it in a script's error.
        assert "maxmemory" in str(error)
        expected = {b"old"}
    assert set(redis.keys()) == expected


@pytest.mark.slow
@pytest.mark.timeout(300)
@outages
def test_a_flood_during_an_outage_fills_neither_memory_nor_logs(site, mes, equipment, outage):
    site.start_all()
    mes.store_recipe("wm", VALVE)
    equipment.auto_reply({"*": {}})
    mes.start("J", "wm"), mes.result("J")
    before = {
        each: (psutil.Process(each.pid).memory_info().rss, len(each.log)) for each in site.children
    }
    end = begin(site, outage)
    ballast = "x" * 100_000
    for _ in range(1600):  # 160 MB for each bridge, which reads at most 16 MiB ahead.
        mes.send("Start", {"JobOrderID": "none", "Ballast": ballast})
        equipment.event("noise", {"ballast": ballast})
    time.sleep(20)
    for process, (_, lines) in before.items():
        assert len(process.log) - lines <= 12, process.name
    end()
    assert mes.answer(mes.send("StoreAndStart", order("K")), 120).data["ReturnStatus"] == 1
    assert mes.result("K", 120).outcome == "completed"
    assert len({each.correlation_data for each in mes.on(mes.answer_topic)}) == 1603
    for process, (memory, _) in before.items():
        assert psutil.Process(process.pid).memory_info().rss - memory < 64e6, process.name


def terminate(processes):
    for process in processes:
        process.send(signal.SIGTERM)
    until(lambda: not any(process.running for process in processes), 10, "every process to exit")
    assert {(each.name, each.exit_code) for each in processes} == {(p.name, 0) for p in processes}
    assert not [line for each in processes for line in each.log if "Traceback" in line]


def test_celerys_heartbeat_does_not_wait_for_redis_and_so_keeps_no_worker_from_ending(site):
    app = make_app(site.settings)
    heart = Heart(Timer(), app.events.Dispatcher(app.connection_for_write()))
    heart.start()
    site.redis.kill()
    beating = threading.Thread(target=heart.start, daemon=True)
    beating.start()
    until(lambda: not beating.is_alive())


def test_sigterm_in_mid_work_loses_and_repeats_nothing(site, mes, equipment):
    site.start_all()
    mes.configure("jobacceptance", {"max_running_jobs": 3})
    mes.store_recipe("wm", LOOP)
    equipment.auto_reply({"a": {"done": False}})
    for job in "JKL":
        mes.start(job, "wm")
    for role in ROLES:
        sent = len(equipment.commands)
        equipment.wait(lambda: len(equipment.commands) > sent + 3, "work")  # noqa: B023
        tickets = [mes.send("Store", order(f"{role}-{n}")) for n in range(3)]
        terminate([each for each in site.children if each.name == role])
        site.start(role)
        assert [mes.answer(ticket).data["ReturnStatus"] for ticket in tickets] == [1] * 3
    equipment.auto_reply({"a": {"done": True}})
    visits = sum(mes.result(job).step_names.count("A") for job in "JKL")
    assert len(equipment.commands) == len({each.id for each in equipment.commands}) == visits
    assert len(mes.on(mes.answer_topic)) == 5 + 3 * len(ROLES)


@pytest.mark.parametrize("outage", [pytest.param("full", marks=pytest.mark.slow), "away"])
@pytest.mark.parametrize("forked", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_sigterm_during_an_outage(site, tmp_path, outage, forked):
    with site if forked else Plant(site.redis, site.broker, tmp_path) as plant:
        plant.start_all().start("worker", "--concurrency", "2")
        begin(site, outage)
        until(lambda: noticed(plant, "worker", "beat"))
        terminate(plant.children)


def test_a_bridge_can_begin_afresh_any_number_of_times(redis_url):
    redis = connect(redis_url)
    for _ in range(redis.connection_pool.max_connections + 1):
        Wakes(redis, keys.WAKE_EQUIPMENT).close()
    assert redis.ping()
