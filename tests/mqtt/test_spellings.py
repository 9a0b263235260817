"""Names that only look like those of CloudEvents, and where equipment may be answered."""

import json

import pytest

from bridges.mqtt.envelope import decode
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics

EXACT = {"specversion": "1.0", "id": "1", "source": "s", "type": "t"}
OWN = {"Type": "axle", "ID": "A-7"}


@pytest.mark.parametrize(
    ("properties", "payload"),
    [
        (EXACT | OWN, {"v": 1}),
        (OWN | EXACT, {"v": 1}),
        ({}, EXACT | {"data": {"v": 1}} | OWN | {"Data": 2}),
        (OWN, EXACT | {"data": {"v": 1}}),
        ({name.upper(): text for name, text in EXACT.items()}, {"v": 1}),
    ],
)
def test_the_exact_names_win(properties, payload):
    event = decode(Message("t", json.dumps(payload).encode(), "", tuple(properties.items())))
    assert (event.id, event.type, event.data) == ("1", "t", {"v": 1})


@pytest.mark.parametrize(
    "data",
    [
        {"spec_version": "3.1", "grams": 412, "data": [1]},
        {"SpecVersion": "1.0", "id": "part-7"},
        {"specversion": "3.1", "grams": 412},
    ],
)
def test_a_version_in_a_bare_reply_is_data(data):
    assert decode(Message("t", json.dumps(data).encode()), lenient=True).data == data


def test_a_loosely_spelt_envelope_is_still_one():
    payload = b'{"spec_version": "1.0", "causation_id": "c", "Data": {"v": 1}}'
    reply = decode(Message("t", payload), lenient=True)
    assert (reply.attributes["causationid"], reply.data) == ("c", {"v": 1})


@pytest.mark.parametrize("prefixes", [("jobs", "tools"), ("app/jobs", "app"), ("app", "app/tools")])
def test_equipment_is_answered_only_where_that_cannot_be_mistaken(prefixes):
    topics, (jobs, tools) = Topics(*prefixes), prefixes
    safe = [f"{tools}/s/answers", f"{tools}/s/answers/1", f"{tools}/s/responses/1", "camera/back"]
    ours = "commands", "commands/1", "responses", "events", "marker", "heartbeat"
    unsafe = [f"{tools}/s/{leaf}" for leaf in ours] + [f"{tools}/s2/answers", tools]
    unsafe += [f"{jobs}/s/commands", f"{jobs}/s/responses/1", "$SYS/x", "a/+", "a/#"]
    assert [each for each in safe + unsafe if topics.may_answer_equipment_on("s", each)] == safe
