import random

import pytest

from bridges.mqtt.strings import topic_fault
from bridges.mqtt.topics import Side, Topics

TOPICS = Topics("app/jobs", "app/equipment")
AWKWARD = "aZ2F%/+# $\0\n\x7f\x85é締\ufeff\ufdd0\uffff\U0001fffe😀"

PLACES = [
    (TOPICS.mes_commands, "app/jobs/s/commands", Side.MES),
    (TOPICS.mes_responses, "app/jobs/s/responses", Side.MES),
    (TOPICS.mes_events, "app/jobs/s/events", Side.MES),
    (TOPICS.index, "app/jobs/s/state-index", Side.MES),
    (TOPICS.metadata, "app/jobs/s/metadata", Side.MES),
    (TOPICS.equipment_commands, "app/equipment/s/commands", Side.EQUIPMENT),
    (TOPICS.equipment_responses, "app/equipment/s/responses", Side.EQUIPMENT),
    (TOPICS.equipment_events, "app/equipment/s/events", Side.EQUIPMENT),
    (TOPICS.marker, "app/equipment/s/marker", Side.EQUIPMENT),
]


@pytest.mark.parametrize(("name", "topic", "side"), PLACES)
def test_each_topic_is_named_parsed_and_guarded(name, topic, side):
    assert name("s") == topic
    assert TOPICS.parse(topic) == (side, "s", topic.rpartition("/")[2], "")
    assert TOPICS.may_answer_on(topic) == (topic == "app/jobs/s/responses")


def test_job_ids_are_encoded_only_where_they_must_be():
    assert TOPICS.order("s", "Ä 1/2+#%\n") == "app/jobs/s/order/Ä 1%2F2%2B%23%25%0A"
    assert TOPICS.result("s", "+") == "app/jobs/s/result/%2B"
    assert TOPICS.result("+", None) == "app/jobs/+/result/+"


def test_any_job_id_makes_a_sound_topic_and_comes_back():
    chance = random.Random(1)
    for _ in range(1000):
        job_id = "".join(chance.choices(AWKWARD, k=chance.randint(1, 8)))
        topic = TOPICS.result("s", job_id)
        assert topic_fault(topic) == ""
        assert TOPICS.parse(topic) == (Side.MES, "s", "result", job_id)
        assert not TOPICS.may_answer_on(topic)


@pytest.mark.parametrize(
    "topic", ["mes/7", "app/jobs2/s/commands", "app/jobs/s/responses/mine", "app/jobs/s/order"]
)
def test_other_topics_are_not_ours_and_may_be_answered_on(topic):
    assert TOPICS.parse(topic) is None
    assert TOPICS.may_answer_on(topic)


@pytest.mark.parametrize("topic", ["", "a/+", "#", "$SYS/x", "a\nb", "a/" * 200, "é" * 40_000])
def test_no_answer_goes_where_nothing_can_be_published(topic):
    assert not TOPICS.may_answer_on(topic)


def test_one_prefix_may_lie_under_the_other():
    for topics in Topics("app", "app/equipment"), Topics("app/jobs", "app"):
        assert topics.parse(topics.mes_events("order")) == (Side.MES, "order", "events", "")
        assert topics.parse(topics.equipment_events("order")).side is Side.EQUIPMENT
