"""What a running job's parameters take from signals, replies, operators and the recipe itself."""

import pytest

from graph.job.effects import Notice
from graph.job.inputs import Admit, Answer, SetVariable
from tests.support.core import Job, action, assign, pull, push, recipe, refusal

TARGET = {"name": "target", "default": 60, "max": 80}
BATCH = [
    {"name": "spare_kg", "computed": "water_kg / 10"},
    {"name": "water_kg", "computed": "batch_kg * water_pct / 100", "max": 100},
    {"name": "batch_kg", "default": 100},
    {"name": "water_pct", "default": 40, "locked": True},
]


def waiting(*parameters, first=(), **fields):
    """A job that sends all its parameters to the equipment once `go` is true."""
    sent = push("send", "B", parameters={p["name"]: f"${{{p['name']}}}" for p in parameters})
    actions = [*first, sent]
    return Job(recipe("A B", "A>B if go", actions=actions, parameters=list(parameters)), **fields)


def sent(job):
    job.signal(go=True)
    return job.command("send").data


def notices(job):
    return [notice.reason for notice in job.of(Notice)]


@pytest.mark.parametrize(
    ("more", "value", "cause"),
    [
        ({}, 500, "must be at most 80, not 500"),
        ({}, "hot", "must be a number"),
        ({"type": "integer"}, 61.5, "must be of type integer"),
        ({"choices": [1, 60, 70]}, True, "must be one of 1, 60, 70, not true"),
        ({"required": True}, None, "is required"),
        ({"locked": True}, 61, "is locked"),
    ],
)
def test_a_value_beyond_the_limits_never_reaches_the_equipment(more, value, cause):
    job = waiting(TARGET | more, first=[push("ask", "A"), pull("tell", "A")])
    job.signal(target=value, level=3)
    job.reply("ask", target=value)
    job.event("tell", target=value)
    assert cause in refusal(job.feed(SetVariable("TARGET", value))).message
    assert (sent(job), job.variables["level"]) == ({"target": 60}, 3)
    assert [cause in each and each.endswith("it stays 60") for each in notices(job)] == [True] * 3


def test_a_value_within_the_limits_is_taken():
    job = waiting(TARGET | {"type": "integer"})
    job.signal(target=70.0)
    assert (repr(sent(job)), notices(job)) == ("{'target': 70}", [])


def test_a_signal_that_only_repeats_itself_leaves_one_notice():
    job = waiting(TARGET)
    for value in (500, 500, 500, 501):
        job.signal(target=value)
    assert [notice.data for notice in job.of(Notice)] == [{"target": 500}, {"target": 501}]


def test_a_signal_that_the_station_had_before_the_start_keeps_to_the_limits_too():
    job = waiting(TARGET, *BATCH, parameters={"target": 72}, start=False)
    job.call("StoreAndStart")
    job.feed(Admit({"target": 500, "batch_kg": 50, "water_pct": 40}))
    assert list(sent(job).values()) == [72, 2, 20, 50, 40]
    assert len(notices(job)) == 1


def test_an_answer_beyond_a_parameters_limits_does_not_change_it():
    ask = action("prompt", "ask", "A", message="?", fields=[{"name": "target", "type": "number"}])
    job = waiting(TARGET, first=[ask])
    job.feed(Answer(next(iter(job.run.root.attempts)), {"target": 500}))
    assert job.variables["target"] == 60


def test_a_sub_recipe_keeps_to_its_own_limits():
    inner = recipe("X Y", "X>Y if go", parameters=[TARGET])
    job = Job(
        recipe("A", actions=[action("recipe", "heat", "A", work_master="s")]), subs={"s": inner}
    )
    job.signal(target=500)
    assert [s.variables["target"].value for s in job.run.scopes.values()] == [500, 60]
    assert 'ignored in sub-recipe "heat"' in notices(job)[0]


def test_the_recipes_own_assign_and_returns_are_not_bound():
    job = waiting(TARGET | {"locked": True}, first=[assign("A", target=90)])
    assert sent(job) == {"target": 90}
    call = action("recipe", "ask", "A", work_master="s", returns=["target"])
    job = waiting(TARGET, first=[call], subs={"s": recipe("X", variables={"target": 95})})
    assert (sent(job), notices(job)) == ({"target": 95}, [])


def test_computed_parameters_follow_what_they_read():
    job = waiting(*BATCH)
    assert job.variables["spare_kg"] == 4
    job.feed(SetVariable("batch_kg", 200))
    assert list(sent(job).values()) == [8, 80, 200, 40]
    assert sent(waiting(*BATCH, first=[assign("A", batch_kg=500)]))["water_kg"] == 200


def test_a_change_that_would_take_a_computed_parameter_beyond_its_limits_is_not_made():
    job = waiting(*BATCH)
    refused = refusal(job.feed(SetVariable("batch_kg", 500))).message
    assert (
        '"batch_kg" cannot take that value, since parameter "water_kg" must be at most' in refused
    )
    assert "is computed" in refusal(job.feed(SetVariable("water_kg", 40))).message
    job.signal(batch_kg=500), job.signal(batch_kg=None), job.signal(water_kg=1)
    assert (list(sent(job).values()), len(notices(job))) == ([4, 40, 100, 40], 3)


def looping(**more):
    actions = [
        push("dose", "Dose"),
        push("show", "Dose", parameters={"target": "${litres}", "twice": "${twice}"}),
        assign("Count", n="${n + 1}"),
    ]
    ways = "Dose>Count", "Count>Done if n >= 2", "Count>Dose"
    return recipe("Dose Count Done", *ways, actions=actions, **more)


@pytest.mark.parametrize("echoed", [20, 18])
def test_a_parameter_that_a_reply_set_goes_back_to_its_earlier_value(echoed):
    takes = [
        {"name": "litres", "default": 20, "max": 50},
        {"name": "twice", "computed": "2 * litres"},
    ]
    job = Job(looping(parameters=takes, variables={"n": 0}))
    job.reply("dose", litres=echoed, grams=5)
    assert job.variables == {"n": 0, "litres": echoed, "twice": 2 * echoed, "grams": 5}
    job.reply("show")
    assert job.variables == {"n": 1, "litres": 20, "twice": 40}
    job.reply("dose", litres=echoed), job.reply("show")
    assert job.outcome == "completed"


def test_so_does_one_that_only_the_order_names():
    job = Job(looping(variables={"n": 0, "twice": 0}), parameters={"litres": 20})
    job.reply("dose", litres=18), job.reply("show")
    assert (job.state, job.variables["litres"]) == ("running", 20)
