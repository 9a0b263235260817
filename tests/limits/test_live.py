"""Each limit through the bridges: past it is refused by name, and at it a job gets a result."""

import json
import uuid
from itertools import pairwise

import msgpack
import pytest

from graph import limits
from tests.limits.costly import nested
from tests.support.core import pull, push, recipe
from tests.support.waiting import until
from tests.support.wire import RECIPE_SCHEMA, call_type

JSON, MSGPACK = "application/json", "application/msgpack"
PACK = {JSON: lambda data: json.dumps(data).encode(), MSGPACK: msgpack.packb}
AWAITS = recipe("A", actions=[pull("done", "A")])
MIB = 2**20

pytestmark = pytest.mark.timeout(900)


def head(type_, **more):
    return {"specversion": "1.0", "id": uuid.uuid4().hex, "source": "test", "type": type_, **more}


def order(job_id="J", **fields):
    return {"JobOrder": {"JobOrderID": job_id, "WorkMasterID": "w", **fields}}


def submit(mes, payload, content_type=JSON, **attributes):
    attributes = head(call_type("StoreAndStart"), **attributes)
    return mes.answer(mes.send_raw(payload, attributes, content_type), timeout=60)


def configure(mes, data):
    return mes.configure("workmaster", {"ID": "w", "dataschema": RECIPE_SCHEMA, "data": data})


def refusal(answer):
    assert answer.data["ReturnStatus"] != 1
    return answer.attributes["mdcserrormessage"]


def report(equipment, payload, content_type=JSON, **attributes):
    attributes = head("done", joborderid="J", **attributes)
    equipment.publish(f"{equipment.root}/events", payload, attributes, ContentType=content_type)


def noticed(inside, kind, count=1):
    until(lambda: len(inside.notices(kind)) >= count, 60, f"a notice of kind {kind}")
    return inside.notices(kind)[0].reason


def completed(mes, job_id="J", timeout=60):
    result = mes.result(job_id, timeout)
    assert result.outcome == "completed", result.reason
    return result


def start(mes, data):
    mes.store_recipe("w", data)
    mes.start("J", "w")
    mes.wait_state("J", 3)


@pytest.mark.slow
def test_the_size_of_a_call(mes):
    def payload(size):
        return PACK[JSON](order(Notes="x" * (size - len(PACK[JSON](order(Notes=""))))))

    mes.store_recipe("w", recipe("A"))
    assert "limit is 8 MiB" in refusal(submit(mes, payload(limits.MESSAGE_BYTES + 1)))
    submit(mes, largest := payload(limits.MESSAGE_BYTES))
    completed(mes)
    assert (
        mes.on(f"{mes.root}/order/J")[0].data["Notes"] == json.loads(largest)["JobOrder"]["Notes"]
    )


def test_the_size_of_an_event_and_of_a_reply(mes, equipment, inside):
    start(mes, recipe("A", actions=[pull("done", "A"), push("go", "A")]))
    command = equipment.next_command()
    for size in (limits.MESSAGE_BYTES + 1, limits.MESSAGE_BYTES):
        report(equipment, b'{"a": 1}'.ljust(size))
        reply = b'{"b": 2}'.ljust(size)
        equipment.publish(command.response_topic, reply, CorrelationData=command.correlation_data)
    assert completed(mes).variables == {"a": 1, "b": 2}
    assert ["limit is 8 MiB" in each.reason for each in inside.notices("unreadable")] == [True] * 2


@pytest.mark.parametrize("form", PACK)
def test_depth(mes, equipment, inside, form):
    def call(depth):
        parameter = {"ID": "p", "Value": nested(0, depth - 4)}
        return PACK[form](order(JobOrderParameters=[parameter]))

    deepest = limits.JSON_DEPTH
    mes.store_recipe("w", AWAITS)
    assert "limit of 64 levels" in refusal(submit(mes, call(deepest + 1), form))
    submit(mes, call(deepest), form)
    mes.wait_state("J", 3)
    report(equipment, PACK[form]({"e": nested(0, deepest)}), form)
    assert "limit of 64 levels" in noticed(inside, "unreadable")
    report(equipment, PACK[form]({"e": nested(0, deepest - 1)}), form)
    assert completed(mes).variables == {"p": nested(0, deepest - 4), "e": nested(0, deepest - 1)}


def test_ids(mes, equipment, inside):
    longest = "\U0001f527/" * (limits.ID_CHARACTERS // 2)
    too_long, cause = longest + "x", "limit of 256 characters"
    assert cause in refusal(mes.configure("workmaster", {"ID": too_long}))
    assert cause in refusal(submit(mes, PACK[JSON](order(too_long))))
    assert cause in refusal(submit(mes, PACK[JSON](order()), id=too_long))
    assert "at most 256 characters" in refusal(configure(mes, recipe(too_long)))
    mes.store_recipe(longest, recipe(longest, actions=[pull(longest, longest)]))
    submit(mes, PACK[JSON](order(longest, WorkMasterID=longest)), id=longest)
    mes.wait_state(longest, 3)
    equipment.event(longest, {}, longest, id=too_long)
    assert cause in noticed(inside, "unreadable")
    equipment.event(longest, {}, longest, id=longest)
    assert completed(mes, longest).step_names == [longest]


@pytest.mark.parametrize("visited", [2, limits.RECIPE_STEPS])
@pytest.mark.slow
def test_steps(mes, visited):
    def line(length):
        names = [f"S{n}" for n in range(length)]
        ways = [f"S0>{names[1 - visited]} if S0.X", *map(">".join, pairwise(names))]
        return recipe(" ".join(names), *ways)

    assert "1 to 10000 steps" in refusal(configure(mes, line(limits.RECIPE_STEPS + 1)))
    mes.store_recipe("w", line(limits.RECIPE_STEPS))
    mes.start("J", "w")
    result = completed(mes, timeout=600)
    assert result.step_names[-1] == "S9999"
    assert len(result.steps) + (result.value("steps_omitted") or 0) == visited


def test_an_expression(mes):
    longest = ("n+" * 2_044 + "n = 2045").ljust(limits.EXPRESSION_CHARACTERS)
    assert "at most 4096 characters" in refusal(configure(mes, recipe("A B", f"A>B if {longest} ")))
    mes.store_recipe("w", recipe("A B", f"A>B if {longest}", variables={"n": 1}))
    mes.start("J", "w")
    assert completed(mes).step_names == ["A", "B"]


FILLING = "x" * (limits.VARIABLE_BYTES - len('{"v":""}'))


def test_variables_from_the_mes(mes):
    def call(text):
        return PACK[JSON](order(JobOrderParameters=[{"ID": "v", "Value": text}]))

    assert "1048576" in refusal(configure(mes, recipe("A", variables={"v": FILLING + "x"})))
    mes.store_recipe("w", recipe("A", variables={"v": FILLING}))
    assert "limit of 1048576" in refusal(submit(mes, call(FILLING + "x")))
    submit(mes, call(FILLING.upper()))
    assert completed(mes).variables == {"v": FILLING.upper()}


def test_many_variables_that_were_accepted_fit(mes):
    values = {f"v{n:04}": "x" * (1_024 - len('"v0000":"",')) for n in range(1_024)}
    values["v0000"] = values["v0000"][1:]
    assert len(json.dumps(values, separators=(",", ":"))) == limits.VARIABLE_BYTES
    mes.store_recipe("w", recipe("A", variables=values))
    mes.start("J", "w")
    assert completed(mes).variables == values


def test_variables_from_the_equipment(mes, equipment, inside):
    start(mes, AWAITS)
    equipment.signal({"v": FILLING + "x"}, "J")
    assert "limit of 1048576" in noticed(inside, "unmatched")
    equipment.event("done", {"v": FILLING}, "J")
    assert completed(mes).variables == {"v": FILLING}


def test_a_reply_that_the_variables_have_no_room_for_ends_the_job(mes, equipment):
    start(mes, recipe("A", actions=[push("go", "A")]))
    equipment.reply(equipment.next_command(), {"v": FILLING + "x"})
    assert "limit of 1048576" in mes.result("J").reason


@pytest.mark.slow
def test_held_events(mes, equipment, inside):
    last = limits.EARLY_EVENTS - 1
    actions = [pull("done", "A"), pull("part", "B")]
    start(mes, recipe("A B C", "A>B", f"B>C if n = {last}", "B>B", actions=actions))
    for n in range(limits.EARLY_EVENTS + 1):
        equipment.event("part", {"n": n}, "J")
    assert "holds 1000 events" in noticed(inside, "unmatched")
    equipment.event("done", {}, "J")
    result = completed(mes, timeout=300)
    assert len(result.steps) + result.value("steps_omitted") == limits.EARLY_EVENTS + 2
    assert len(inside.notices("unmatched")) == 1


@pytest.mark.slow
def test_messages_far_over_the_limit(mes, equipment, inside):
    start(mes, AWAITS)
    huge = PACK[JSON](head("done", data="x" * 100 * MIB))
    tickets = [mes.send_raw(huge) for _ in range(3)]
    assert all("limit is 8 MiB" in refusal(mes.answer(each, timeout=60)) for each in tickets)
    for _ in range(3):
        report(equipment, huge)
    assert "limit is 8 MiB" in noticed(inside, "unreadable", count=3)
    report(equipment, b"{}")
    completed(mes)


@pytest.mark.slow
def test_millions_of_tiny_values(mes, equipment, inside):
    tiny = b"[" + b"{}," * (limits.MESSAGE_BYTES // 3 - 100) + b"0]"
    mes.store_recipe("w", AWAITS)
    submit(mes, PACK[JSON](order(Notes="tiny")).replace(b'"tiny"', tiny))
    mes.wait_state("J", 3, timeout=60)
    report(equipment, b'{"v": ' + tiny + b"}")
    assert "limit of 1048576" in noticed(inside, "unmatched")
    report(equipment, b"{}")
    completed(mes)
