"""One bridge at a time serves each side of a station."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from bridges.runtime import BridgeRuntime
from engine.apply import Engine
from stepchord.processes.roles import BRIDGES
from store import keys
from store.jobs import index
from store.redis.faultpoints import Point
from store.redis.transaction import Transaction
from store.stations.record import load_station
from tests.faults.forks import serving_only
from tests.faults.job import assert_one_id_each, retained
from tests.faults.wrapper import Fault
from tests.support.core import pull, push, recipe
from tests.support.waiting import freeze, until

COUNTING = recipe(
    "Count End",
    *("Count>End if n = 19", "Count>Count if n < 19"),
    actions=[pull("part", "Count"), push("end", "End")],
)


def is_serving(bridge):
    return any(": ready" in line for line in bridge.log)


def test_each_standby_takes_over_with_nothing_lost_or_out_of_order(site, mes, equipment, inside):
    first = [each for each in site.start_all().children if each.name in BRIDGES]
    standbys = [site.start(role) for role in BRIDGES]
    mes.store_recipe("wm", COUNTING)
    mes.start("J", "wm")
    equipment.auto_reply({"end": {}})
    assert not any(map(is_serving, standbys))
    order = {"JobOrder": {"JobOrderID": "K", "WorkMasterID": [{"ID": "wm"}]}}
    tickets = []
    for n in range(20):
        equipment.event("part", {"n": n}, job="J")
        tickets += mes.send("Store", order), mes.send("Cancel", {"JobOrderID": "K"})
        if n == 9:
            died = time.monotonic()
            for bridge in first:
                bridge.kill()
    until(lambda: all(map(is_serving, standbys)))
    assert time.monotonic() - died < 5

    assert {mes.answer(ticket).data["ReturnStatus"] for ticket in tickets} == {1}
    counts = [visit["actions"][0]["data"] for visit in mes.result("J").steps[:-1]]
    assert counts == [{"n": n} for n in range(20)]
    assert_one_id_each(equipment, ["end"])
    true = {"metadata", "state-index", "order/J", "result/J"}
    until(lambda: retained(site.settings.mqtt, mes.root).keys() == true)


@pytest.mark.slow
def test_frozen_bridges_wake_after_their_standbys_took_over(site, mes, equipment, inside, station):
    """The one for the equipment is about to store a signal that is long out of date."""
    site.start("worker")
    frozen = [site.start("mes"), site.start("publisher")]
    mes.store_recipe("wm", recipe("A B", "A>B if FALSE"))
    mes.start("J", "wm")
    until(lambda: inside.active("J"))
    site.start("equipment")
    until(lambda: not inside.redis.keys("*unwitnessed*"))
    site.stop("equipment")
    stop = Fault("equipment", Point.AFTER_COMMIT, 1, signal.SIGSTOP)
    frozen.append(site.spawn("equipment", fault=stop))
    frozen[-1].wait_ready()
    equipment.signal({"door": "shut"})
    until(lambda: ("equipment", Point.AFTER_COMMIT) in frozen[-1].reached)
    for bridge in frozen:
        freeze(bridge)
    standbys = [site.start(role) for role in BRIDGES]
    equipment.signal({"door": "open"})
    until(lambda: inside.run("J").signals == {"door": "open"} and all(map(is_serving, standbys)))

    for bridge in frozen:
        bridge.send(signal.SIGCONT)
    until(lambda: all("standing by" in bridge.log[-1] for bridge in frozen))
    assert inside.run("J").signals == {"door": "open"}
    assert load_station(Transaction(inside.db), station).signals == {"door": "open"}
    assert mes.call("Abort", {"JobOrderID": "J"}).data["ReturnStatus"] == 1
    assert mes.result("J").outcome == "aborted"
    assert ["".join(standby.log).count(": ready") for standby in standbys] == [1, 1, 1]


@pytest.mark.parametrize(
    ("one", "other", "both"),
    [("a b", "b c", False), ("", "a", False), ("a", "", False), ("a b", "ab c.", True)],
)
def test_leases_that_share_a_station_exclude_each_other(site, one, other, both):
    leases = [
        BridgeRuntime("mes", Engine(site.settings), each.split()).lease for each in (one, other)
    ]
    with ThreadPoolExecutor(2) as pool:
        for _ in range(20):
            assert sum(pool.map(lambda lease: lease.take(), leases)) == 1 + both
            for lease in leases:
                lease.give_back()


def test_bridges_with_overlapping_stations_start_at_the_same_instant(site):
    freeze(site.broker)  # So that none is connected before all have tried.
    bridges = [site.spawn("mes", *serving_only(each)) for each in ("ab", "bc", "")]
    until(
        lambda: sum("standing by: another process serves" in "".join(b.log) for b in bridges) == 2
    )
    site.broker.send(signal.SIGCONT)
    (serving,) = until(lambda: list(filter(is_serving, bridges)))
    serving.send(signal.SIGTERM)
    bridges.remove(serving)
    assert len(until(lambda: list(filter(is_serving, bridges)))) == 1


@pytest.mark.parametrize("hours", [pytest.param(0, marks=pytest.mark.slow), 2])
def test_a_bridge_that_was_replaced_applies_nothing_again(site, mes, inside, station, hours):
    """Its session has gone on collecting the calls that the other bridge applied."""
    site.start("mes")
    mes.store_recipe("wm", COUNTING)
    site.stop("mes")
    site.start("mes", "--station", station)
    mes.start("J", "wm")
    mes.call("Abort", {"JobOrderID": "J"}), mes.call("Clear", {"JobOrderID": "J"})
    site.stop("mes")
    if hours:
        replaced = keys.leases_replaced("mes")
        (lease,) = inside.redis.hkeys(replaced)
        inside.redis.hincrby(replaced, lease, -hours * 3600)
        inside.redis.delete(*inside.redis.keys(keys.seen(station, "*")))
    between = mes.send("Start", {"JobOrderID": "J"})

    site.start("mes")
    mes.store_recipe("other", COUNTING)
    assert load_station(Transaction(inside.db), station).jobs_stored == 1
    assert index.listings(inside.db, station) == []
    assert hours or mes.answer(between).data["ReturnStatus"] == 2
