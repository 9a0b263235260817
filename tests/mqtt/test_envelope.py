import base64
import json
from dataclasses import replace

import msgpack
import msgspec
import pytest
from cloudevents.core.formats.json import JSONFormat
from cloudevents.core.v1.event import CloudEvent

from bridges.mqtt.envelope import Envelope, Unreadable, decode, encode
from bridges.mqtt.message import Message
from bridges.mqtt.packets import message_fault
from graph.limits import ID_CHARACTERS, JSON_DEPTH, MESSAGE_BYTES

HEAD = {"specversion": "1.0", "id": "1", "source": "mes", "type": "t"}
DATA = {"a": [1, 2.5, None], "B_b": "é"}
EVENT = Envelope("1", "mes", "t", DATA)
MSGPACK = "application/msgpack"
STRUCTURED = "application/cloudevents+json"


def binary(payload, content_type="application/json", **attributes):
    return Message("t", payload, content_type, tuple((HEAD | attributes).items()))


def structured(content_type=STRUCTURED, **members):
    return Message("t", json.dumps(HEAD | members).encode(), content_type)


def refusal(message, **options):
    with pytest.raises(Unreadable) as caught:
        decode(message, **options)
    return caught.value


def test_we_send_binary_mode():
    message = encode(replace(EVENT, attributes={"subject": "s"}), "a/b", retain=True)
    assert json.loads(message.payload) == DATA
    assert (message.topic, message.content_type, message.retain) == (
        "a/b",
        "application/json",
        True,
    )
    assert dict(message.user_properties) == HEAD | {"subject": "s"}


def test_only_what_mqtt_cannot_carry_is_changed():
    attributes = {"a": "50% é\n\x85\uffff\ufeff\ud800", "b": "é" * 40_000}
    message = encode(replace(EVENT, attributes=attributes), "t")
    assert message_fault(message) == ""
    assert decode(message).attributes == {
        "a": "50% é%0A%C2%85%EF%BF%BF%EF%BB%BF%ED%A0%80",
        "b": "é" * 32_767,
    }


FORMS = [
    encode(EVENT, "t"),
    binary(json.dumps(dict(reversed(DATA.items()))).encode(), ""),
    binary(b"\xef\xbb\xbf" + json.dumps(DATA).encode(), "Application/JSON; charset=utf-8"),
    binary(msgpack.packb(DATA), MSGPACK),
    binary(msgpack.packb(DATA), "", datacontenttype=MSGPACK),
    structured(data=DATA),
    structured("", data=DATA),
    structured(data_base64=base64.b64encode(json.dumps(DATA).encode()).decode()),
    structured(data_base64=base64.b64encode(msgpack.packb(DATA)).decode(), datacontenttype=MSGPACK),
]


@pytest.mark.parametrize("message", FORMS)
@pytest.mark.parametrize("lenient", [False, True])
def test_every_form_gives_the_same_event(message, lenient):
    envelope = decode(message, lenient=lenient)
    assert envelope == EVENT
    assert envelope.fingerprint == EVENT.fingerprint


@pytest.mark.parametrize("part", ["id", "source", "type", "data"])
def test_the_fingerprint_tells_events_apart(part):
    assert replace(EVENT, **{part: "other"}).fingerprint != EVENT.fingerprint


def test_what_the_sdk_writes_is_read():
    payload = JSONFormat().write(CloudEvent(HEAD | {"subject": "s"}, DATA))
    envelope = decode(Message("t", payload, STRUCTURED))
    assert (envelope.fingerprint, envelope.attributes["subject"]) == (EVENT.fingerprint, "s")


def test_attributes_come_as_text_under_plain_names():
    envelope = decode(structured(Job_Order_ID=17, urgent=True, subject=None))
    assert envelope.attributes == {"joborderid": "17", "urgent": "true"}


def test_an_empty_payload_is_no_data():
    assert decode(binary(b"", "application/octet-stream")).data is None
    assert encode(replace(EVENT, data=None), "t").payload == b""


def test_a_bare_reply_is_all_data():
    reply = Message("t", b'{"id": 4, "data": 5}', user_properties=(("CausationID", "c"),))
    assert decode(reply, lenient=True) == Envelope(
        "", "", "", {"id": 4, "data": 5}, {"causationid": "c"}
    )
    assert "no source, type" in str(refusal(reply))


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (binary('{\n "é": x}'.encode()), "line 2, column 7"),
        (binary(b'{"a":\n'), "ends too early at line 2, column 1"),
        (binary(b'"\xe9"'), "not UTF-8 at line 1, column 2"),
        (binary(b"NaN"), "not valid JSON"),
        (binary(b"1e999"), "out of range"),
        (binary(b'"\\ud800"'), "not valid JSON"),
        (binary(b'{"n": [18446744073709551616]}'), "payload.n[0] is an integer beyond 64 bits"),
        (binary(b"9" * 100_000), "out of range"),
        (binary(b"[" * MESSAGE_BYTES), "limit of 64 levels"),
        (binary(b" " * (MESSAGE_BYTES + 1)), "size limit is 8 MiB"),
        (binary(b"<a/>", "text/xml"), "content type 'text/xml'"),
        (binary(b"{}", specversion="0.3"), "specversion '0.3'"),
        (binary(b"{}", id="x" * (ID_CHARACTERS + 1)), "limit of 256 characters"),
        (binary(b"{}", id=""), "has no id"),
        (binary(b"[]", STRUCTURED), "must be a JSON object"),
        (binary(b"\x91" * 100_000, MSGPACK), "limit of 64 levels"),
        (binary(b"\xdd\xff\xff\xff\xff", MSGPACK), "not valid msgpack"),
        (binary(msgpack.packb({"a": b"x"}), MSGPACK), "payload.a is binary"),
        (binary(msgpack.packb([msgpack.ExtType(1, b"")]), MSGPACK), "extension type"),
        (binary(msgpack.packb({1: 1}), MSGPACK), "key"),
        (binary(msgpack.packb({b"k": 1}), MSGPACK), "key that is not text"),
        (binary(msgpack.packb([float("inf")]), MSGPACK), "payload[0] is inf"),
        (structured(data_base64="*"), "not base64"),
        (structured(data=2**70), "beyond 64 bits"),
        (structured("", data="x" * MESSAGE_BYTES), "size limit"),
    ],
)
def test_a_refusal_names_its_cause_and_can_be_answered(message, cause):
    error = refusal(message)
    assert cause in str(error)
    assert (error.envelope.source, error.envelope.type) == ("mes", "t")


@pytest.mark.parametrize(
    ("pack", "content_type"), [(msgspec.json.encode, ""), (msgpack.packb, MSGPACK)]
)
def test_the_depth_limit_is_exact_and_ignores_brackets_in_text(pack, content_type):
    data = ["\\", '"[{' * 100, "", "]]"]
    for level in range(JSON_DEPTH - 1):
        data = [data] if level % 2 else {"]": data}
    assert decode(binary(pack(data), content_type)).data == data
    assert "limit of 64 levels" in str(refusal(binary(pack([data]), content_type)))
