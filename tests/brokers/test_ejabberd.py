"""A whole plant on a second real broker."""

import pytest

from stepchord.doctor.broker import check_broker
from stepchord.doctor.plant import check_plant
from store.redis.connection import connect
from store.redis.database import Database
from tests.brokers.ejabberd import LARGEST, ejabberd
from tests.doctor.support import faults, settings_for
from tests.support.core import push, recipe
from tests.support.plant import Plant
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes

pytestmark = pytest.mark.slow

VALVE = recipe("Open Done", "Open>Done", actions=[push("open", "Open", stop_type="close")])
PRINT = recipe("A", actions=[push("print", "A", "P", parameters=dict.fromkeys("abcd", "${text}"))])
TEXT = [{"ID": "text", "Value": "x" * (LARGEST // 3)}]


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with ejabberd(tmp_path_factory.mktemp("ejabberd")) as broker:
        yield broker


@pytest.fixture
def plant(broker, own_redis, tmp_path):
    with Plant(own_redis, broker, tmp_path) as plant:
        yield plant.start_all()


@pytest.mark.parametrize("restart", [False, True])
def test_a_large_command_fails_and_another_stations_stop_goes(restart, plant, station):
    url, other = plant.broker.url, f"{station}-z"
    with Mes(url, station) as mes, Mes(url, other) as its_mes, Equipment(url, other) as valve:
        mes.store_recipe("print", PRINT), its_mes.store_recipe("valve", VALVE)
        its_mes.start("V", "valve")
        opened = valve.next_command("open")
        if restart:
            plant.kill("equipment")
        mes.start("P", "print", JobOrderParameters=TEXT)
        with connect(plant.redis.url) as redis:
            until(lambda: not restart or redis.exists(f"stepchord:outbox:{station}"))
        valve.reply(opened)
        if restart:
            plant.start("equipment")
        valve.reply(valve.next_command("close"))
        assert its_mes.result("V").outcome == "completed"
        assert "the broker hangs up on this message" in mes.result("P").reason
    assert plant.log("equipment").count("closed the connection") == 1


def test_a_large_answer_is_replaced_and_other_calls_are_answered(plant, station):
    url = plant.broker.url
    with Mes(url, station) as mes, Mes(url, f"{station}-z") as other:
        mes.store_recipe("main", recipe("A"))
        for job in "ABCD":
            mes.start(job, "main", JobOrderParameters=TEXT)
            mes.result(job)
        ended = {"JobOrderState": [{"StateNumber": 5}]}
        large = mes.send("RequestJobResponseByJobOrderState", ended)
        other.store_recipe("main", recipe("A"))
        assert mes.answer(large).attributes["mdcserrorkind"] == "answer_refused"


def test_a_large_index_is_reported_and_other_stations_are_published(plant, station):
    url, jobs = plant.broker.url, [f"{number}-{'x' * 200}" for number in range(75)]

    def trouble():
        db = Database(redis, 60)
        return faults(check_plant(db, plant.settings, [station])).get("publisher", "")

    with (
        Mes(url, station) as mes,
        Mes(url, f"{station}-z") as other,
        connect(plant.redis.url) as redis,
    ):
        for each in (mes, other):
            each.store_recipe("main", recipe("A"))
        for job in jobs:
            mes.call("Store", {"JobOrder": {"JobOrderID": job, "WorkMasterID": [{"ID": "main"}]}})
        until(lambda: "the state index: the broker hangs up" in trouble())
        other.start("J", "main")
        other.wait_state("J", 5)
        for job in jobs[1:]:
            mes.call("Cancel", {"JobOrderID": job})
        until(lambda: len(mes.indexes[-1]["jobs"]) == 1 and not trouble())


def test_doctor_warns_of_its_short_sessions(broker):
    found = faults(check_broker(settings_for(broker.url)))
    assert found["broker.sessions"].startswith("warning: The broker keeps a session for only 300 s")
