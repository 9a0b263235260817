"""The forms in which a call may come, and what becomes of one that is malformed."""

import json
import uuid
from urllib.parse import urlsplit

import msgpack
import pytest
from paho.mqtt import publish
from paho.mqtt.client import MQTTv311

from bridges.mes.inbound import receive
from bridges.mqtt.envelope import Envelope, encode
from engine.apply import Engine
from store.stations import notices
from tests.mes.support import INVALID, accepted, order, refused, state_of
from tests.support.wire import call_type, topic_level


def head(method="Store", **others):
    identity = {"id": uuid.uuid4().hex, "source": "mes", "type": call_type(method)}
    return {"specversion": "1.0", **identity, **others}


def test_binary_structured_and_msgpack_calls(mes):
    structured = "application/cloudevents+json"
    tickets = [
        mes.send_raw(json.dumps(order("A")), head(), "application/json"),
        mes.send_raw(json.dumps(head(data=order("B"))), None, structured),
        mes.send_raw(msgpack.packb(order("C")), head(), "application/msgpack"),
    ]
    for job_id, ticket in zip("ABC", tickets, strict=True):
        assert accepted(mes.answer(ticket)).content_type == "application/json"
        assert state_of(mes, job_id) == (1, 2)


@pytest.mark.mosquitto
def test_an_mqtt_311_sender_is_answered_on_responses(plant, mes):
    url, event = urlsplit(plant.settings.mqtt), head(data=order("A"))
    where = {"hostname": url.hostname, "port": url.port, "protocol": MQTTv311}
    publish.single(f"{mes.root}/commands", json.dumps(event), qos=1, **where)
    (answer,) = mes.wait(lambda: mes.responses, "an answer")
    assert accepted(answer).attributes["causationid"] == event["id"]
    assert state_of(mes, "A") == (1, 2)


def test_keys_get_our_spelling_and_users_data_keeps_theirs(mes):
    own = {"job_order_id": None, "Id": [1]}
    sent = {
        "job_order_id": "A",
        "WORKMASTERID": [{"id": "work"}],
        "jobOrderParameters": [{"id": "Part_No", "value": own}],
        "customer_ref": own,
    }
    accepted(mes.call("Store", {"job_order": sent}))
    mes.wait_state("A", 1)
    assert mes.retained("order/A").data == {
        "JobOrderID": "A",
        "WorkMasterID": [{"ID": "work"}],
        "JobOrderParameters": [{"ID": "Part_No", "Value": own}],
        "customer_ref": own,
    }


def test_a_repeat_gets_its_first_answer_but_a_query_a_fresh_one(mes):
    def query():
        return mes.call("RequestJobResponseByJobOrderID", {"JobOrderID": "A"}, id="query")

    refused(query(), 2)
    refused(mes.call("Start", {"JobOrderID": "A"}, id="early"), 2)
    first = accepted(mes.call("Store", order("A"), id="store"))
    assert mes.call("Store", order("A"), id="store").attributes == first.attributes
    refused(mes.call("Start", {"JobOrderID": "A"}, id="early"), 2)
    refused(mes.call("Store", order("A"), id="store", source="another"), 16, "in use")
    accepted(mes.call("Store", order("B"), id="store"))
    accepted(query())
    assert (state_of(mes, "A"), state_of(mes, "B")) == ((1, 2), (1, 2))


def test_the_trace_goes_to_the_answer_and_to_commands(mes, equipment):
    trace = {"traceparent": f"00-{'a' * 32}-{'b' * 16}-01", "tracestate": "v=1"}
    trace["correlationid"] = "lot-9"
    answer = accepted(mes.call("Store", order("A"), **trace))
    accepted(mes.call("Update", order("A")))
    accepted(mes.call("Start", {"JobOrderID": "A"}))
    for message in (answer, equipment.next_command()):
        assert trace.items() <= message.attributes.items()


def test_a_subject_must_not_name_another_scope(mes):
    refused(mes.call("Store", order("A"), subject="elsewhere/A"), INVALID, '"elsewhere"')
    accepted(mes.call("Store", order("A"), subject=f"{mes.station}/A"))


def test_our_own_topics_are_not_used_as_response_topics(mes, equipment):
    leaves = ("commands", "events", "state-index", "metadata", "order/A", "result/A")
    for topic in (*(f"{mes.root}/{leaf}" for leaf in leaves), f"{equipment.root}/commands"):
        ticket = mes.send_raw(json.dumps(order(topic)), head(), ResponseTopic=topic)
        assert accepted(mes.answer(ticket)).topic == f"{mes.root}/responses"
    assert not equipment.commands


def test_awkward_job_ids(mes, equipment):
    equipment.auto_reply({"work": {}})
    for job_id in ("a/b", "a%2Fb", "+", "#", "two\nlines\0", " ", "Öl 油 🛢", "{x}:*", "x" * 256):
        mes.start(job_id, "work")
        assert mes.result(job_id)["JobOrderID"] == job_id
        accepted(mes.call("Clear", {"JobOrderID": job_id}))
        topic = f"{mes.root}/result/{topic_level(job_id)}"
        mes.wait(lambda topic=topic: not mes.on(topic)[-1].payload, "the deletion")


def test_a_malformed_call_is_answered_with_its_cause(mes):
    twice = [{"ID": "a", "Value": 1}, {"ID": "A", "Value": 2}]
    cases = [
        (None, "the data must be an object with JobOrder"),
        ({"JobOrderID": "A"}, "has no JobOrder"),
        ({"JobOrder": {}}, "JobOrder has no JobOrderID"),
        (order(""), "JobOrder.JobOrderID must be text"),
        (order("x" * 257), "256 characters"),
        (order("A", job_order_id="B"), "twice"),
        (order("A", Priority="high"), "JobOrder.Priority"),
        (order("A", Priority=True), "JobOrder.Priority"),
        (order("A", Priority=2**63), "64 bits"),
        (order("A", StartTime="tomorrow"), "JobOrder.StartTime"),
        (order("A", StartTime="9999-12-31T23:59:59-05:00"), "JobOrder.StartTime"),
        (order("A", JobOrderParameters=[{"Value": 1}]), "JobOrderParameters[0] has no ID"),
        (order("A", JobOrderParameters=twice), "JobOrderParameters[1]"),
        (order("A", MaterialRequirements=["steel"]), "MaterialRequirements[0]"),
    ]
    for data, cause in cases:
        refused(mes.call("Store", data), INVALID, cause)
    refused(mes.call("Stroe", order("A")), INVALID, "Stroe")
    accepted(mes.call("Store", order("A")))


def test_an_unreadable_message_is_answered_and_kept_for_operators(plant, mes):
    answer = mes.answer(mes.send_raw('{"JobOrder": ', head(id="cut")))
    refused(answer, INVALID, "not valid JSON", "line 1")
    assert (answer.type, answer.attributes["causationid"]) == (call_type("Store"), "cut")
    refused(mes.answer(mes.send_raw("[" * 65 + "]" * 65, head())), INVALID, "64")
    refused(mes.answer(mes.send_raw("<a/>", head(), "text/xml")), INVALID, "text/xml")
    anonymous = mes.answer(mes.send_raw("{}", ResponseTopic=None))
    refused(anonymous, INVALID, "no id")
    assert anonymous.topic == f"{mes.root}/responses"
    kept = notices.latest(Engine(plant.settings).db, mes.station, notices.Kind.UNREADABLE)
    assert [each.excerpt[:4] for each in kept] == ["{}", "<a/>", "[[[[", '{"Jo']
    accepted(mes.call("Store", order("A")))


def test_a_replayed_retained_call_is_not_applied(plant, mes):
    replay = encode(Envelope("1", "mes", call_type("Store"), order("A")), "any", retain=True)
    _, answer = receive(Engine(plant.settings), mes.station, replay)
    assert (answer.status, answer.error_kind) == (INVALID, "retained")
    assert state_of(mes, "A") is None


def test_a_fault_of_ours_is_answered_and_the_bridge_goes_on(plant, mes):
    accepted(mes.call("Store", order("A")))
    redis = Engine(plant.settings).db.redis
    redis.hset(f"stepchord:jobs:{mes.station}", "damaged", "[1, 5]")
    refused(mes.call("Start", {"JobOrderID": "damaged"}), INVALID, "could not be applied")
    redis.hdel(f"stepchord:jobs:{mes.station}", "damaged")
    accepted(mes.call("Start", {"JobOrderID": "A"}))
