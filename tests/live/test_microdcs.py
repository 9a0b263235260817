"""The dialect `microdcs`, judged by clients that are as strict as MicroDCS's own."""

import subprocess
import sys
from random import Random
from threading import Thread
from uuid import UUID, uuid4

import pytest

from bridges.mqtt.topics import Topics
from stepchord import MesClient
from stepchord.console.charts import charts
from stepchord.demo.axle import AxleStation
from stepchord.demo.equipment import Equipment
from stepchord.operating.job import job_view
from stepchord.operating.job_data import job_data
from stepchord.operating.overview import overview
from stepchord.operating.record.contents import batch_record
from stepchord.operating.sources import Sources
from stepchord.servers.programs import mqtt_server, redis_server
from tests.faults.forks import ForkedPlant
from tests.gateway.test_plant import gateway  # noqa: F401
from tests.support.core import push, recipe
from tests.support.servers import serving
from tests.support.wire import RECIPE_SCHEMA

ONE = recipe("A", actions=[push("x", "A", timeout_seconds=60)])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    directory = tmp_path_factory.mktemp("microdcs")
    with (
        serving(redis_server, directory / "redis") as redis,
        serving(mqtt_server, directory / "mqtt") as broker,
        ForkedPlant(redis, broker, directory, dialect="microdcs") as plant,
    ):
        yield plant.start_all()


def numbers(state):
    return [each["StateNumber"] for each in state]


def order(job_id, **fields):
    return {"JobOrder": {"JobOrderID": job_id, **fields}}


@pytest.mark.parametrize("correlationid", [str(UUID(int=7)), "order-9"])
def test_a_machine_gets_nothing_but_uuids(mes, equipment, correlationid):
    mes.store_recipe("wm", ONE)
    mes.call("StoreAndStart", order("J", WorkMasterID="wm"), correlationid=correlationid)
    command = equipment.next_command()
    assert str(UUID(bytes=command.correlation_data)) == command.id
    passed = UUID(command.attributes["correlationid"])
    if correlationid == "order-9":
        equipment.publish(command.response_topic, b"{}", CorrelationData=command.correlation_data)
    else:
        assert passed.int == 7
        cause = {"causationid": command.id}
        equipment.publish_event(
            command.response_topic, "r", {}, cause, CorrelationData=passed.bytes
        )
    assert mes.result("J").outcome == "completed"


def test_the_retained_order_has_the_jobs_state(mes, equipment):
    mes.store_recipe("wm", ONE)
    sent = order("J", WorkMasterID=[{"ID": "wm"}])
    for method, data, state in ("Store", sent, [1, 2]), ("Start", {"JobOrderID": "J"}, [3]):
        mes.call(method, data)
        mes.wait_state("J", *state)
        retained = mes.retained("order/J")
        assert retained.data["JobOrder"] == sent["JobOrder"]
        assert numbers(retained.data["State"]) == state
    assert retained.type.endswith(".ISA95JobOrderAndStateDataType.v2")


@pytest.mark.parametrize("methods", [["Cancel"], ["Abort", "Clear"]])
def test_a_job_that_goes_has_a_last_event(mes, methods):
    mes.call("Store", order("J"), correlationid=str(uuid4()))
    for method in methods:
        call = {"id": str(uuid4()), "correlationid": str(uuid4())}
        mes.call(method, {"JobOrderID": "J"}, **call)
    mes.wait(lambda: len(mes.events) == 1 + len(methods), "an event for each call")
    last = mes.events[-1]
    gone = [{"StateText": {"Text": "EndState", "Locale": "en"}, "StateNumber": 7}]
    assert last.data["JobState"] == last.data["JobResponse"]["JobState"] == gone
    assert last.data["JobOrder"] == {"JobOrderID": "J"}
    assert [last.attributes[name] for name in ("causationid", "correlationid")] == [*call.values()]


def test_an_order_without_a_work_master_waits_for_an_update(mes, equipment, inside):
    mes.store_recipe("wm", ONE)
    refused = mes.call("Store", order("J", EquipmentRequirements="lathe"))
    assert refused.attributes["mdcserrorkind"] == "unknown_equipment"
    answer = mes.call("StoreAndStart", order("J", StartTime="2020-01-01T00:00:00Z"))
    assert answer.data["ReturnStatus"] == 1 and "an Update" in answer.data["Warnings"][0]
    equipment.auto_reply({"x": {}})
    mes.start("other", "wm")
    assert mes.result("other").outcome == "completed"
    mes.wait_state("J", 2, 1)

    db, run = inside.db, inside.run("J")
    assert job_view(db, run.id).state_text == batch_record(job_data(Sources(db), run.id)).state
    assert "waits for an Update" in repr(job_view(db, run.id))
    assert job_view(db, run.id).start_time is None
    assert charts(db, run.id) and "'J'" in repr(overview(db, [mes.station]))

    mes.call("Update", order("J", WorkMasterID="wm"))
    assert mes.result("J").step_names == ["A"]
    assert [each.attributes["joborderid"] for each in equipment.commands] == ["other", "J"]


@pytest.mark.slow
def test_our_client_commands_and_simulated_equipment_need_no_setting(site, station):
    url, topics = site.settings.mqtt, Topics("app/jobs", "app/equipment")
    machine = Equipment(url, topics, station, AxleStation(Random(1), strict=False))
    Thread(target=machine.run, daemon=True).start()

    def job(*words):
        environment = {k: v for k, v in site.environment.items() if k != "STEPCHORD_DIALECT"}
        command = [sys.executable, "-m", "stepchord", "job", *words, "--station", station]
        return subprocess.run(command, env=environment, check=True, capture_output=True).stdout

    try:
        assert machine.ready.wait(20)
        with MesClient(url, station) as client:
            master = {"ID": "wm", "data": ONE, "dataschema": RECIPE_SCHEMA}
            client.configure("workmaster", master)
            client.store({"JobOrderID": "empty"})
            assert b"completed" in job("submit", "--work-master", "wm", "--id", "J", "--wait")
            assert all(b"empty" in job(*verb) for verb in (["list"], ["export", "empty"]))
            client.cancel("empty")
            assert client.resync(lambda _: None).taken == 1
    finally:
        machine.stopping.set()


@pytest.mark.slow
def test_the_gateway_needs_no_setting(site, mes, gateway):  # noqa: F811
    devices = f"""
devices: {{shed: {{url: "{site.settings.mqtt}"}}}}
stations:
  {mes.station}:
    commands:
      x: [{{device: shed, tag: "{mes.answer_topic}", value: "ON"}}, {{reply: {{kg: 4}}}}]
"""
    mes.store_recipe("wm", ONE)
    gateway(site, devices)
    mes.start("J", "wm")
    assert mes.result("J").variables == {"kg": 4}
    assert [each.payload for each in mes.on(mes.answer_topic)].count(b"ON") == 1
