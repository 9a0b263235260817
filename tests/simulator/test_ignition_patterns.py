"""Each row of the manual's table for people who come from Ignition, as a chart that runs."""

from dataclasses import replace
from pathlib import Path

import pytest

from graph.station.acceptance import MasterMode
from stepchord.simulator.simulation import simulate
from stepchord.simulator.suite import load_suite
from tests.simulator.support import sent, stepchord, write
from tests.support.core import action, assign, parallel, push, recipe, transition

CHILD = recipe(
    "Work",
    actions=[push("work", "Work", stop_type="rest", parameters={"n": "${n}"})],
)
HOOKS = {f"on_{name}": [push(name)] for name in ("start", "stop", "abort")}
WAITING = recipe("A B", "A>B if go", **HOOKS)


def enclosing(condition, **more):
    fields = {"work_master": "child", "parameters": {"n": "${1 + 1}"}, "returns": {"got": "out"}}
    return recipe(
        "A B", f"A>B if {condition}", actions=[action("recipe", "r", "A", **fields, **more)]
    )


def case(given=(), **expect):
    return {**dict(given), "expect": expect}


def at(time, **what):
    return {"inputs": [{"at": time, **what}]}


ROWS = {
    "Begin step": (
        recipe("A", parameters=[{"name": "a", "default": 1}, {"name": "b", "default": 1}]),
        case({"parameters": {"b": 2}}, variables={"a": 1, "b": 2}),
    ),
    "Key parameter": (
        recipe("A", parameters=[{"name": "vin", "key": True, "required": True}]),
        case(refused='"vin" is required'),
    ),
    "End step": (
        recipe("A B C", "A>B if x", "A>C"),
        case(steps=["A", "C"], outcome="completed"),
    ),
    "On Start script of a step": (
        recipe("A B", "A>B", actions=[action("call", "f", "A", "P", handler="f"), push("b", "B")]),
        case({"handlers": {"f": {"delay": 3}}}, commands=sent(b=3)),
    ),
    "On Stop script of a step": (
        recipe("A B", "A>B if A.T >= 2", actions=[push("x", "A", "P0"), push("b", "B")]),
        case({"replies": {"x": {"delay": 1}}}, commands=sent(x=2, b=3)),
    ),
    "Timer script": (
        recipe(
            "A B",
            "A>B if A.T >= 5",
            actions=[push("t", "A", "D", duration_seconds=2, every_seconds=2)],
        ),
        case(commands=sent(t=2) + sent(t=4)),
    ),
    "A step's scripts run one at a time": (
        recipe(
            "A B",
            "A>B",
            actions=[
                action("call", "f", "A", "P", handler="f"),
                push("beside", "A"),
                push("after", "B"),
            ],
        ),
        case({"handlers": {"f": {"delay": 3}}}, commands=sent(beside=0, after=3)),
    ),
    "Error handler": (
        recipe(
            "A Mend B", "A>Mend if x.failed", "A>B", actions=[push("x", "A", on_error="continue")]
        ),
        case({"replies": {"x": {"error": "jam"}}}, steps=["A", "Mend"]),
    ),
    "Step scope": (
        recipe("A B", "A>B if x.v = 1 AND y.v = 2", actions=[push("x", "A"), push("y", "A")]),
        case({"replies": {"x": {"data": {"v": 1}}, "y": {"data": {"v": 2}}}}, outcome="completed"),
    ),
    "Chart scope": (
        recipe("A", actions=[assign("A", who="${job.id}")]),
        case(variables={"who": "SIM-1"}),
    ),
    "Assertion step": (
        recipe(
            "A B",
            "A>B",
            variables={"n": 4},
            details={
                "A": {"assert": [{"condition": "n = 5", "flag": "bad"}]},
                "B": {"assert": [{"condition": "n = 5"}]},
            },
        ),
        case(variables={"bad": True}, outcome="chart_error", reason='step "B"'),
    ),
    "Transitions, left to right": (
        recipe("A B C", "A>B if {n} > 0", transition("A>C if {n} > 1", priority=-1)),
        case({"signals": {"n": 2}}, steps=["A", "C"]),
    ),
    "Transition timeout flag": (
        recipe(
            "A B",
            "A>B if ready OR over",
            actions=[
                action("assign", "late", "A", "D", duration_seconds=60, parameters={"over": True})
            ],
        ),
        case(duration=60, variables={"over": True}),
    ),
    "Parallel element": (
        recipe(
            "A L R B",
            "A>P",
            "P>B",
            branches=[parallel("P", "L", "R", cancel_condition="P.T >= 4")],
            actions=[push("l", "L"), push("r", "R", stop_type="halt"), push("b", "B")],
        ),
        case({"replies": {"r": {"silent": True}}}, commands=sent(l=0, r=0, halt=4, b=4)),
    ),
    "Jump and anchor, loop": (
        recipe(
            "A B",
            "A>A if n < 100",
            "A>B",
            variables={"n": 0},
            actions=[assign("A", n="${n + 1}")],
        ),
        case(variables={"n": 100}, outcome="completed"),
    ),
    "Enclosing step, Block": (
        enclosing("always"),
        case(
            {"replies": {"work": {"delay": 7, "data": {"out": 3}}}},
            duration=7,
            variables={"got": 3},
        ),
    ),
    "Enclosing step, Cancel": (
        enclosing("A.T >= 2", mode="cancel"),
        case({"replies": {"work": {"silent": True}}}, commands=sent(work=0, rest=2)),
    ),
    "Chart On Start, On Stop": (
        WAITING,
        case(at(5, signal={"go": True}), commands=sent(start=0, stop=5)),
    ),
    "Cancel, On Cancel": (
        WAITING | {"on_stop": [push("stop", parameters={"why": "${job.reason}"})]},
        case(
            at(5, call="Stop"),
            commands=["start", {"type": "stop", "data": {"why": 'stopped at "A"'}}],
        ),
    ),
    "On Abort, `abortCause`": (
        WAITING | {"on_abort": [action("assign", "log", parameters={"cause": "${job.reason}"})]},
        case(at(5, call="Abort"), variables={"cause": 'aborted at "A"'}),
    ),
    "Pause, Resume": (
        recipe("A B", "A>B if A.T >= 10"),
        case({"inputs": [{"at": 1, "call": "Pause"}, {"at": 6, "call": "Resume"}]}, duration=15),
    ),
    "Handshake on a tag": (
        recipe("A B", "A>B if status = 'Running'", actions=[push("b", "B")]),
        case(at(8, signal={"status": "Running"}), commands=sent(b=8)),
    ),
    "Input from a client": (
        recipe("A", actions=[action("prompt", "p", "A", message="Lot?", fields=[{"name": "lot"}])]),
        case({"prompts": {"p": {"data": {"lot": "7"}}}}, variables={"lot": "7"}),
    ),
    "Note": (recipe("A", description="Why."), case(outcome="completed")),
}


@pytest.mark.parametrize("row", ROWS)
def test_pattern(row, tmp_path):
    result = stepchord("simulate", write(tmp_path, *ROWS[row], child=CHILD))
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("mode", MasterMode)
def test_only_a_callable_work_master_takes_orders(mode, tmp_path):
    suite = load_suite(write(tmp_path, recipe("A")))
    suite.masters["main"] = replace(suite.masters["main"], mode=mode)
    record = simulate(suite, *suite.cases.values())
    assert bool(record.refusals) == (mode is not MasterMode.CALLABLE)


def test_the_manual_has_these_rows():
    page = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text()
    lines = page.partition("## Coming from Ignition")[2].splitlines()
    rows = [line.split("|")[1].strip() for line in lines if line.startswith("|")][2:]
    assert rows == [*ROWS, "Execution modes"]
