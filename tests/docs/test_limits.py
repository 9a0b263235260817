"""Each limit in docs/wire.md is read from the page, and tried from both sides."""

import json
import re
from itertools import pairwise

import msgpack
import pytest

from bridges.mes.requests import read_request
from bridges.mes.types import config_type
from bridges.mqtt.envelope import Unreadable, decode
from bridges.mqtt.message import Message
from graph import limits
from graph.job.effects import Notice
from graph.job.lifecycle import Refusal
from recipes.reader import inspect_recipe
from tests.docs.pages import ROOT, table
from tests.support.core import Job, action, parallel, pull, push, recipe, switch
from tests.support.wire import call_type

PAGE = (ROOT / "docs/wire.md").read_text()
TABLES = "In a message", "In a recipe", "In a running job"
ROWS = {row[0]: row[1] for header in TABLES for row in table(PAGE, header)}
MIB = 2**20
slow = pytest.mark.slow


def numbers(text):
    found = re.findall(r"(\d[\d,]*\d|\d)( MiB)?", text)
    return [int(digits.replace(",", "")) * (MIB if unit else 1) for digits, unit in found]


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


# Each trial takes a size, and gives the complaint, or empty text if the size is taken.


def message(payload, type_="t", content_type="application/json", call=False, **attributes):
    head = {"specversion": "1.0", "id": "1", "source": "mes", "type": type_} | attributes
    try:
        envelope = decode(Message("t", payload, content_type, tuple(head.items())))
        if call:
            read_request("s", envelope, {})
    except (Unreadable, Refusal) as error:
        return str(error)
    return ""


def order(attributes=(), **fields):
    data = {"JobOrder": {"JobOrderID": "J", "WorkMasterID": "w", **fields}}
    return message(json.dumps(data).encode(), call_type("Store"), call=True, **dict(attributes))


def work_masters(count):
    data = [{"ID": f"w{n}"} for n in range(count)]
    return message(json.dumps(data).encode(), config_type("workmaster"), call=True)


def checked(data):
    accepted, problems = inspect_recipe(data)
    return "" if accepted else " ".join(each.message for each in problems)


def condition(text, **conditions):
    return checked(recipe("A B", f"A>B if {text}", conditions=conditions))


def line(count):
    names = [f"S{n}" for n in range(count)]
    return checked(recipe(" ".join(names), *(f"{a}>{b}" for a, b in pairwise(names))))


def elements(count):
    return checked(recipe("A", parameters=[{"name": f"p{n}"} for n in range(count - 1)]))


def chained(depth):
    inner = {f"c{n}": f"c{n + 1} OR x" for n in range(1, depth)}
    return condition("c1", **inner, **{f"c{depth}": "x"})


def written_out(terms):
    """`c` has 2,047 terms, and each OR is counted after its operands."""
    lead = "NOT " * (terms - 4 * 2_047)
    return condition(f"{lead}c OR (c OR (c OR c))", c="x+" * 1_022 + "x>0")


def resources(count):
    names = [f"r{n}" for n in range(count)]
    return checked(recipe("A", actions=[action("acquire", "take", "A", resource=names)]))


def delayed(count, qualifier="D", steps="A"):
    actions = [
        action("flag", f"{step}{n}", step, qualifier, duration_seconds=1)
        for step in steps
        for n in range(count)
    ]
    return checked(recipe("A B", "A>B if go", actions=actions))


def aborted(job):
    assert job.outcome in (None, "completed", "chart_error")
    return job.reason if job.outcome == "chart_error" else ""


def sending(parameters, **variables):
    actions = [push("x", "A", parameters=parameters)]
    return aborted(Job(recipe("A", actions=actions, variables=variables)))


def variables(size):
    job = Job(recipe("A", actions=[push("x", "A")]))
    job.reply("x", v="x" * (size - len('{"v":""}')))
    return job.reason or ""


def joined(length):
    return sending({"p": "${a + a + b}"}, a="x" * (length // 2 - 1), b="x" * (2 + length % 2))


def joined_in_all(length):
    """Each `a + a` has half a MiB."""
    times, rest = divmod(length, MIB // 2)
    text = " AND ".join(["a + a <> e"] * times + ["b + e <> a"])
    return sending({"p": f"${{{text}}}"}, a="x" * (MIB // 4), b="x" * rest, e="")


def values(size):
    times, rest = divmod(size - 2, MIB // 4)
    parameters = {f"p{n}": "${a}" for n in range(times)} | {"rest": "${b}"}
    return sending(parameters, a="x" * (MIB // 4 - 2), b="x" * rest)


def deep_value(depth):
    job = Job(recipe("A B", "A>B if go", actions=[push("x", "B", parameters={"p": "${v}"})]))
    job.signal(v=nested(depth), go=True)
    return aborted(job)


def outputs(count):
    valves = [switch(f"v{n}", "A") for n in range(count - 2)]
    heads = [switch("head", leg, parameters={"n": leg}, identity=["n"]) for leg in "AB"]
    both = [parallel("Both", "A", "B")]
    return aborted(Job(recipe("Start A B", "Start>Both", actions=valves + heads, branches=both)))


def sub_recipes(count):
    actions = [action("recipe", f"s{n}", "A", work_master="sub") for n in range(count)]
    job = Job(recipe("A", actions=actions), subs={"sub": recipe("A B", "A>B if go")})
    return aborted(job)


def kept(*sizes):
    job = Job(recipe("A B", "A>B if go", actions=[pull("e", "B")]))
    for size in sizes:
        job.event("e", v="x" * (size - len('{"v":""}')))
    assert not job.outcome
    return "" if len(job.run.early_events) == len(sizes) else repr(job.log[-1])


def lots(count):
    actions = [
        action("material", f"m{n}", "A", parameters={"material": "m", "lot": f"L{n}", "actual": 1})
        for n in range(count)
    ]
    job = Job(recipe("A", actions=actions))
    assert job.outcome == "completed" and len(job.notes("material")) == count
    return "".join(each.reason for each in job.of(Notice))


def trial(row, attempt, *marks, nth=0):
    return pytest.param(row, nth, attempt, marks=marks, id=f"{row}, {nth}")


TRIALS = [
    trial("The payload", lambda n: message(b"0".ljust(n))),
    trial("Nesting", lambda n: message(json.dumps(nested(n)).encode())),
    trial("User properties", lambda n: message(b"0", **{f"a{i}": "" for i in range(n - 4)})),
    trial(
        "msgpack's objects and lists",
        lambda n: message(msgpack.packb([[]] * (n - 1)), content_type="application/msgpack"),
        slow,
    ),
    trial("An id", lambda n: order(JobOrderID="x" * n)),
    trial(
        "An order's `traceparent`, `tracestate` or `correlationid`",
        lambda n: order({"tracestate": "x" * n}),
    ),
    trial("The lists of a call", lambda n: order(EquipmentRequirements=[{"ID": "e"}] * n), slow),
    trial("Work Masters", work_masters),
    trial("Steps", line, slow),
    trial("Steps, transitions, actions and other elements", elements, slow),
    trial("An expression", lambda n: condition("x" + " " * (n - 3) + ">0")),
    trial("Named conditions inside each other", chained),
    trial("An expression, written out up to its last named condition", written_out),
    trial("A time", lambda n: checked(recipe("A", actions=[push("x", "A", timeout_seconds=n)]))),
    trial("Resources of one action", resources),
    trial("Variables, as one JSON object", variables),
    trial("A string joined by `+`", joined),
    trial("The results of every `+` in one expression", joined_in_all),
    trial("An action's `${…}` values", values, slow),
    trial("An action's `${…}` values", deep_value, nth=1),
    trial("Sub-recipes at once", sub_recipes, slow),
    trial("Events kept for later", lambda n: kept(*[8] * n), slow),
    trial("Events kept for later", lambda n: kept(*[MIB // 2] * 7, n - 7 * MIB // 2), slow, nth=1),
    trial("Lots in the job response", lots, slow),
]
COMMENT = "A call's `Comment`"
OUTPUTS = "Outputs that one chart has on, checked when a name gets a further one by `identity`"


def test_every_row_is_tried():
    assert {each.values[0] for each in TRIALS} | {COMMENT, OUTPUTS} == set(ROWS)


@pytest.mark.parametrize(("row", "nth", "attempt"), TRIALS)
def test_the_limit_is_taken_and_one_more_is_refused_by_name(row, nth, attempt):
    limit = numbers(ROWS[row])[nth]
    assert attempt(limit) == ""
    assert limit in numbers(attempt(limit + 1))


def test_the_outputs_of_a_chart(monkeypatch):
    """The limit is lowered, because a job takes long to switch so many on."""
    assert numbers(ROWS[OUTPUTS]) == [limits.OUTPUTS]
    monkeypatch.setattr(limits, "OUTPUTS", 10)
    assert outputs(10) == ""
    assert "at most 10 outputs" in outputs(11)


def test_a_long_comment_is_cut(monkeypatch):
    (limit,) = numbers(ROWS[COMMENT])
    monkeypatch.setattr("engine.orders.call", lambda unit, station, job, call: call.comment)
    for length in limit, limit + 1:
        data = {"JobOrderID": "J", "Comment": [{"Text": "x" * length}]}
        head = {"specversion": "1.0", "id": "1", "source": "mes", "type": call_type("Abort")}
        envelope = decode(Message("t", json.dumps(head | {"data": data}).encode()))
        assert read_request("s", envelope, {}).work(None) == "x" * limit


@slow
@pytest.mark.parametrize("qualifier", ["D", "DS"])
def test_the_delayed_actions_of_a_step(qualifier):
    (limit,) = numbers(re.search(r"more than (\S+) D or DS actions in one step", PAGE)[1])
    assert delayed(limit, qualifier) == ""
    assert "too intricate" in delayed(limit + 1, qualifier)


@slow
def test_steps_share_the_allowance_and_sd_actions_cost_none():
    (count,) = numbers(re.search(r"two steps\s+of (\S+) are too many", PAGE)[1])
    assert delayed(count) == ""
    assert "too intricate" in delayed(count, steps="AB")
    assert delayed(count, "SD", steps="AB") == ""


@slow
@pytest.mark.parametrize(("term", "times"), [("x+", 1), ("the_level_of_tank + ", 2)])
def test_the_characters_of_expressions(term, times):
    (about,) = numbers(re.search(r"about (\S+) characters of different expressions", PAGE)[1])

    def share(part):
        sums = term * (4_000 // len(term))
        texts = (f"{sums}x>{n}" for n in range(int(about * times * part) // 4_000))
        return checked(recipe("A B", *(f"A>B if {text}" for text in texts)))

    assert share(0.9) == ""
    assert "too intricate" in share(1.1)
