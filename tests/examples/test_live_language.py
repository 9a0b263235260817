"""What the examples do not reach, on the live system. Each run must match the simulator's."""

from datetime import datetime

import pytest

from tests.simulator.support import write
from tests.support.core import assign, parallel, push, recipe, reset


@pytest.fixture
def live(rehearse, tmp_path):
    """Gives the job's result, and the types of the commands that the equipment got."""

    def run(chart, **scenario):
        result = rehearse(write(tmp_path, chart, scenario))
        return result, [command.type for command in rehearse.commands]

    return run


def test_nested_chords_in_a_loop(live):
    chart = recipe(
        "Count A B C Joined End",
        "Count>Outer",
        "Outer>Count if n < 3",
        "Outer>End",
        variables={"n": 0},
        branches=[parallel("Outer", "A", "Inner Joined"), parallel("Inner", "B", "C")],
        actions=[assign("Count", n="${n + 1}"), *(push(s, s) for s in ("A", "B", "C", "Joined"))],
    )
    _, sent = live(chart)
    for lap in (sent[:4], sent[4:8], sent[8:]):
        assert [type for type in lap if type != "A"] in (["B", "C", "Joined"], ["C", "B", "Joined"])


def test_a_cancel_condition_stops_a_leg_before_the_next_step(live):
    chart = recipe(
        "Go Run Watch Next",
        "Go>Both",
        "Both>Next",
        branches=[parallel("Both", "Run", "Watch", cancel_condition="enough AND seen")],
        actions=[
            push("run", "Run", stop_type="halt"),
            assign("Watch", seen=True),
            push("next", "Next"),
        ],
    )
    enough = {"after_command": "run", "signal": {"enough": True}}
    _, sent = live(chart, replies={"run": {"silent": True}}, inputs=[enough])
    assert sent == ["run", "halt", "next"]


def test_a_repeating_action(live):
    chart = recipe("A B", "A>B if level > 2", actions=[push("poll", "A", every_seconds=0.2)])
    _, sent = live(chart, replies={"poll": [{"data": {"level": n}} for n in (1, 2, 3)]})
    assert sent == ["poll"] * 3


@pytest.mark.parametrize("ending", ["Stop", "Abort"])
def test_hooks(live, ending):
    hooks = {f"on_{name}": [push(name)] for name in ("start", "pause", "resume", "stop", "abort")}
    chart = recipe("A B", "A>B if never_set", actions=[push("on", "A", stop_type="off")], **hooks)
    calls = {"on": "Pause", "pause": "Resume", "resume": ending}
    _, sent = live(chart, inputs=[{"after_command": c, "call": m} for c, m in calls.items()])
    assert sent == ["start", "on", "pause", "resume", "off", ending.lower()]


def test_resume_tries_a_held_action_again(live):
    chart = recipe("A", actions=[push("x", "A", on_error="hold")], on_pause=[push("held")])
    result, sent = live(
        chart,
        replies={"x": [{"error": "jam"}, {}]},
        inputs=[{"after_command": "held", "call": "Resume"}],
    )
    assert (result.outcome, sent) == ("completed", ["x", "held", "x"])


def test_a_dose_ends_while_the_job_is_paused(live):
    dose = push("open", "A", "L", duration_seconds=1.5, stop_type="shut")
    chart = recipe("A B", "A>B if go", actions=[dose], on_pause=[push("paused")])
    inputs = [
        {"after_command": "open", "call": "Pause"},
        {"after_command": "shut", "signal": {"go": True}},
        {"after_command": "shut", "call": "Resume"},
    ]
    result, sent = live(chart, inputs=inputs)
    assert (result.outcome, sent) == ("completed", ["open", "paused", "shut"])


def test_the_sweeper_starts_a_delayed_action_after_its_step_is_left(live):
    fan = push("fan", "A", "SD", duration_seconds=0.6, stop_type="still")
    chart = recipe("A B C", "A>B", "B>C if fan.done", actions=[fan, reset("fan", "C")])
    result, sent = live(chart)
    first, _, last = (datetime.fromisoformat(step["started"]) for step in result.steps)
    assert sent == ["fan", "still"]
    assert (last - first).total_seconds() >= 0.59
