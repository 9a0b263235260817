import pytest

from tests.support.core import pull, push, recipe
from tests.support.waiting import until
from tests.support.wire import RECIPE_SCHEMA


def test_the_manuals_reader_is_listed_and_its_recipes_run(mes, equipment):
    equipment.auto_reply({"*": {}})
    mes.store_recipe("wm", ["clamp", "drill"], dataschema="urn:acme:command-list")
    mes.start("J", "wm")
    assert mes.result("J").step_names == ["clamp", "drill"]
    formats = mes.retained("metadata").data["recipe_formats"]
    assert formats == [RECIPE_SCHEMA, "urn:acme:command-list", "urn:test:as-it-is"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({}, "the reader of \"urn:test:as-it-is\" raised KeyError: 'recipe'"),
        ({"recipe": recipe("A", "A>B")}, "transitions[0].target"),
    ],
)
def test_a_work_master_is_refused_if_its_reader_raises_or_gives_a_bad_recipe(mes, data, cause):
    item = {"ID": "wm", "data": data, "dataschema": "urn:test:as-it-is"}
    answer = mes.configure("workmaster", item)
    assert answer.data["ReturnStatus"] == 16
    assert cause in answer.attributes["mdcserrormessage"]


@pytest.mark.parametrize("station", ["press-7"])
def test_the_manuals_adapters(mes, equipment, inside):
    actions = [push("close", "A"), pull("part", "B"), pull("part", "C"), push("open", "D")]
    mes.store_recipe("wm", recipe("A B C D", "A>B", "B>C", "C>D", actions=actions))
    mes.start("J", "wm")
    close = equipment.next_command()
    assert (close.payload.decode(), close.content_type) == (f"{close.id} CLOSE", "text/plain")
    for line in ("PING", "???", f"{close.id} OK", "PART 2.5", "PART 2.5"):
        equipment.publish(f"{equipment.root}/events", line)
    equipment.publish(f"{equipment.root}/responses", f"{equipment.next_command().id} JAMMED")
    result = mes.result("J")
    assert result.reason == 'action "open" of step "D" failed: JAMMED'
    assert result.variables == {"mass": 2.5}
    assert [(notice.reason, notice.excerpt) for notice in inside.notices("unreadable")] == [
        ("the inbound adapter raised ValueError: not a line of the press", "???")
    ]
    assert inside.notices("unmatched") == []


@pytest.mark.parametrize("station", ["odd"])
def test_a_command_keeps_its_id_and_one_that_cannot_be_adapted_fails_alone(mes, equipment):
    opening = push("open", "A", "S", parameters={"n": 1}, stop_type="shut")
    actions = [opening, push("bad", "B"), push("withdrawn", "B")]
    mes.store_recipe("wm", recipe("A B", "A>B", actions=actions))
    mes.start("J", "wm")
    command = equipment.next_command()
    assert (command.type, command.data) == ("odd.open", {"args": {"n": 1}})
    assert command.id == command.correlation_data.decode() != "lost"
    equipment.publish(command.response_topic, "OK", CorrelationData=command.correlation_data)
    result = mes.result("J")
    assert result.reason.endswith("the outbound adapter raised LookupError: no such register")
    assert result.variables == {"ok": True}
    shut = equipment.next_command()
    assert shut.type == "odd.shut"

    equipment.reply(shut, error="passed on as it came")
    assert "passed on as it came" in until(lambda: mes.indexes[-1].get("halted"))
