"""The AsyncAPI document against the code, and against what a live plant really sends."""

import re
from importlib.metadata import version
from pathlib import Path

from jsonschema import Draft7Validator

from bridges.mes.types import understood
from recipes.files import read_file
from tests.support.core import pull, push, recipe
from tests.support.peer import Peer
from tests.support.wire import Equipment, Mes

DOCUMENT = read_file(Path(__file__).parents[2] / "docs/asyncapi.yaml")
MESSAGES = DOCUMENT["components"]["messages"]


def fits(instance, schema):
    return Draft7Validator({**schema, "components": DOCUMENT["components"]}).is_valid(instance)


def channel_of(topic):
    for name, channel in DOCUMENT["channels"].items():
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", channel["address"]), topic):
            return name
    raise AssertionError(f"no channel has the topic {topic}")


def messages_for(received):
    names = DOCUMENT["channels"][channel_of(received.topic)]["messages"]
    return {
        name
        for name in names
        if "payload" not in MESSAGES[name]
        or (
            fits(received.attributes, MESSAGES[name]["headers"])
            and fits(received.data, MESSAGES[name]["payload"])
        )
    }


def test_it_lists_every_type_that_an_mes_may_send():
    calls = (MESSAGES[name] for name in DOCUMENT["channels"]["calls"]["messages"])
    listed = [type for call in calls for type in call["headers"]["properties"]["type"]["enum"]]
    assert sorted(listed) == sorted(understood())
    assert DOCUMENT["info"]["version"] == version("stepchord")


def test_live_traffic_fits_it_and_uses_every_message(plant, station):
    url = plant.settings.mqtt
    with (
        Peer(url, f"app/+/{station}/#") as tap,
        Mes(url, station) as mes,
        Equipment(url, station) as equipment,
    ):
        mes.answer_topic = f"{mes.root}/responses"
        mes.configure("jobacceptance", {"halt_after_faults": 1})
        mes.configure("equipment", [{"ID": "press"}])
        mes.configure("materialclass", {"MaterialClassID": "steel"})
        mes.configure("materialdefinition", {"MaterialDefinitionID": "S235"})
        actions = [
            push("x", "A"),
            pull("e", "A", parameters={"n": 1}),
            pull("never", "B", timeout_seconds=0.1),
        ]
        takes = [{"name": "kg", "default": 1, "unit": "kg"}]
        mes.store_recipe("wm", recipe("A B", "A>B if go", actions=actions, parameters=takes))
        mes.call("stepchord.describe.v1", {"WorkMasterID": "wm"})
        mes.start("J/1", "wm", EquipmentRequirements=[{"ID": "press"}], Priority=3)
        equipment.reply(equipment.next_command(), {"v": 1})
        asking = {"ResponseTopic": f"{equipment.root}/answers"}
        equipment.publish_event(
            f"{equipment.root}/events", "e", {}, {"joborderid": "J/1"}, **asking
        )
        equipment.signal({"go": True})
        mes.wait(lambda: mes.indexes and "halted" in mes.indexes[-1], "the halt")
        mes.call("RequestJobResponseByJobOrderState", {"JobOrderState": [{"StateNumber": 6}]})
        mes.call("Pause", {"JobOrderID": "J/1"})
        mes.call("stepchord.release.v1", {})
        equipment.event("stepchord.hold.v1", {"reason": "door open", "off_seconds": 1})
        equipment.event("stepchord.devices.v1", {"devices": [{"name": "plc", "fault": ""}]})
        tap.wait(lambda: any(each.topic.endswith("/heartbeat") for each in tap.seen), "a heartbeat")
        tap.settle()

    ours = [each for each in tap.seen if each.topic.startswith("app/")]
    assert [each for each in ours if not messages_for(each)] == []
    assert set().union(*map(messages_for, ours)) == set(MESSAGES)
    declared = DOCUMENT["components"]["schemas"]["attributes"]["properties"]
    assert {name for each in ours for name in each.attributes} <= set(declared)
