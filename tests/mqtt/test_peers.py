"""Our transport and the independent test peers understand each other."""

from concurrent.futures import ThreadPoolExecutor

from bridges.mqtt.envelope import Envelope, decode, encode
from bridges.mqtt.link import Link
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from tests.mqtt.test_link import receive, send
from tests.support.wire import Equipment, Mes

TOPICS = Topics("app/jobs", "app/equipment")


def test_a_call_is_answered_and_retained_topics_are_found(mqtt_url, name):
    def retained(topic, data):
        return encode(Envelope("1", "us", "t", data), topic, retain=True)

    with Link(mqtt_url, name, session=False) as link, Mes(mqtt_url, name) as mes:
        link.subscribe([TOPICS.mes_commands(name)], retained=False)
        with ThreadPoolExecutor() as pool:
            started = pool.submit(mes.start, "A/1", "axle", Priority=2)
            [call] = receive(link)
            order = decode(call).data["JobOrder"]
            assert order == {"JobOrderID": "A/1", "WorkMasterID": [{"ID": "axle"}], "Priority": 2}
            answer = Envelope("2", "us", decode(call).type, {"ReturnStatus": 1})
            send(link, encode(answer, call.response_topic, correlation_data=call.correlation_data))
            assert started.result().type.endswith(".StoreAndStart.v2")

        entry = {"job_order_id": "A/1", "state": [{"state_number": 5}, {"state_number": 1}]}
        response = {"JobResponseData": [{"ID": "outcome", "Value": "completed"}]}
        send(link, retained(TOPICS.result(name, "A/1"), response))
        send(link, retained(TOPICS.index(name), {"jobs": [entry]}))
        assert mes.wait_state("A/1", 5, 1) == entry
        assert mes.result("A/1").outcome == "completed"
        assert mes.retained("result/A%2F1").data == response
        send(link, Message(TOPICS.result(name, "A/1"), b"", retain=True))
        assert mes.retained("result/A%2F1") is None


def test_equipment_replies_and_sends_events(mqtt_url, name):
    responses = TOPICS.equipment_responses(name)
    with Link(mqtt_url, name, session=False) as link, Equipment(mqtt_url, name) as equipment:
        link.subscribe([responses, TOPICS.equipment_events(name)], retained=False)
        equipment.auto_reply({"move": {"at": 3}})
        for type in "move", "weld":
            command = Envelope(type, "us", type, {})
            topic = TOPICS.equipment_commands(name)
            send(link, encode(command, topic, response_topic=responses, correlation_data=b"c"))
        equipment.reply(equipment.next_command("weld"), error="no gas")
        moved, failed = receive(link, 2)
        assert (decode(moved).data, moved.correlation_data) == ({"at": 3}, b"c")
        assert decode(failed).attributes["mdcserrormessage"] == "no gas"
        assert equipment.next_command().type == "move"
        equipment.signal({"door": "shut"}, job="A")
        signal = decode(*receive(link))
        assert (signal.type, signal.attributes) == ("stepchord.signal.v1", {"joborderid": "A"})
