"""Equipment that asks for work, and replies in odd forms, through the equipment bridge."""

import pytest

from store.jobs import outbox
from tests.live.test_equipment import ONE, start
from tests.support.core import pull, push, recipe
from tests.support.peer import Peer
from tests.support.waiting import until

WORK = pull("next", "B", parameters={"program": 7}, timeout_seconds=60)
ASKS = recipe("A B", "A>B", actions=[push("x", "A"), WORK])


def ask(equipment, topic):
    back = {"ResponseTopic": topic, "CorrelationData": b"\xffticket"}
    events = f"{equipment.root}/events"
    return equipment.publish_event(events, "next", {}, {"joborderid": "J"}, **back)


@pytest.mark.parametrize("early", [True, False])
def test_a_request_is_answered_where_it_asks(site, mes, equipment, inside, early):
    start(mes, ASKS, "J")
    command, topic = equipment.next_command(), f"{equipment.root}/answers/1"
    with Peer(site.settings.mqtt, topic) as asker:
        if not early:
            equipment.reply(command)
            until(lambda: inside.active("J") == ["B"])
        request_id = ask(equipment, topic)
        if early:
            equipment.reply(command)
        assert mes.result("J").outcome == "completed"
        (answer,) = asker.wait(lambda: asker.seen, "the answer")
    assert (answer.type, answer.data) == ("next", {"program": 7})
    assert (answer.correlation_data, answer.response_topic) == (b"\xffticket", None)
    assert (answer.attributes["causationid"], answer.attributes["joborderid"]) == (request_id, "J")
    assert 0 < answer.expiry_seconds <= 60


def test_a_request_cannot_have_a_command_sent(mes, equipment, inside):
    start(mes, ASKS, "J")
    ask(equipment, f"{equipment.root}/commands")
    equipment.reply(equipment.next_command())
    assert mes.result("J").outcome == "completed"
    assert f"{equipment.root}/answers" in inside.notices("warning")[0].reason
    assert equipment.got(1) == ["x"]


@pytest.mark.slow
@pytest.mark.parametrize("aborted", [False, True])
def test_an_answer_outlasts_its_bridge_but_not_an_abort(own_plant, mes, equipment, inside, aborted):
    own_plant.start_all()
    start(mes, recipe("A B C", "A>B", "B>C", actions=[push("x", "A"), WORK, pull("e", "C")]), "J")
    command, topic = equipment.next_command(), f"{equipment.root}/answers"
    own_plant.stop("worker")
    with Peer(own_plant.settings.mqtt, topic) as asker:
        ask(equipment, topic), equipment.reply(command)
        until(lambda: inside.active("J", "entered") == ["B"])
        until(lambda: not outbox.work(inside.db, [mes.station])[1][0].commands)
        own_plant.kill("equipment"), own_plant.start("worker")
        until(lambda: inside.active("J") == ["C"])
        if aborted:
            mes.call("Abort", {"JobOrderID": "J"})
        own_plant.start("equipment")
        mes.start("K", "wm")
        equipment.next_command()  # It is behind the answer in the outbox.
        asker.settle()
        assert [each.data for each in asker.on(topic)] == ([] if aborted else [{"program": 7}])


@pytest.mark.parametrize(
    ("payload", "content_type", "data"),
    [
        (b"OK\r\n", "text/plain; charset=utf-8", "OK"),
        (b'{"grams": 412}', "text/plain", {"grams": 412}),
        (b"\xff\x00", "application/octet-stream", None),
        (b'{"spec_version": "3.1", "grams": 412}', None, {"spec_version": "3.1", "grams": 412}),
    ],
)
def test_a_matched_reply_completes_its_action(mes, equipment, payload, content_type, data):
    start(mes, ONE, "J")
    command = equipment.next_command()
    matched = {"CorrelationData": command.correlation_data, "ContentType": content_type}
    equipment.publish(command.response_topic, payload, **matched)
    result = mes.result("J")
    assert result.steps[0]["actions"] == [{"name": "x", "status": "completed", "data": data}]
    assert result.variables == (data if isinstance(data, dict) else {})


@pytest.mark.parametrize("content_type", ["text/plain", None])
def test_a_reply_in_text_can_be_an_error(mes, equipment, content_type):
    start(mes, ONE, "J")
    command = equipment.next_command()
    attributes = {"causationid": command.id, "mdcserrorkind": "fault"}
    equipment.publish(command.response_topic, b"Jam", attributes, ContentType=content_type)
    assert mes.result("J").reason == 'action "x" of step "A" failed: fault: Jam'
