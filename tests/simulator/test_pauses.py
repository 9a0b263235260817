"""Scenarios and timelines for pauses, guards, the equipment's hold and an operator's verbs."""

import pytest

from tests.simulator.support import stepchord, write
from tests.support.core import action, pull, push, recipe, switch

DOSE = recipe(
    "Dose Done",
    "Dose>Done if Dose.T >= 100",
    actions=[switch("valve", "Dose", "L", duration_seconds=100)],
)
PAUSE = [{"at": 10, "call": "Pause"}, {"at": 20, "call": "Resume"}]


@pytest.fixture
def run(tmp_path):
    """Gives the lines of the output, without times or padding."""

    def lines(*files, status=0, **others):
        result = stepchord("simulate", write(tmp_path, *files, **others))
        assert result.exit_code == status, result.output
        words = (line.split() for line in result.output.splitlines())
        return [" ".join(w[1:] if w and w[0].startswith("0:") else w) for w in words]

    return lines


def at(*commands):
    return [{"type": type, "at": time} for time, type in commands]


def test_a_dose_gets_back_the_time_that_a_hold_lost(run):
    hold = {"at": 30, "hold": {"reason": "door open", "off_seconds": 5}}
    commands = at((0, "valve.on"), (60, "valve.on"), (135, "valve.off"))
    inputs = [hold, {"at": 60, "call": "Resume"}]
    lines = run(DOSE, {"inputs": inputs, "expect": {"commands": commands, "duration": 135}})
    assert {"hold door open (outputs off for 5 s)", "done valve (resume)"} <= set(lines)


@pytest.mark.parametrize(
    ("hold", "line"),
    [
        ({}, "hold held by the equipment (outputs off)"),
        ({"reason": "x", "outputs_off": False}, "hold x (outputs still on)"),
    ],
)
def test_a_holds_fields_are_optional(run, hold, line):
    assert line in run(DOSE, {"inputs": [{"at": 1, "hold": hold}], "expect": {"state": "held"}})


def test_pause_and_resume_commands_leave_an_actions_responses_alone(run):
    cip = switch("cip", "Wash", pause_type="cip.hold", resume_type="cip.restart", retries=1)
    replies = {"cip": [{"delay": 50, "error": "dry"}, {"data": {"n": 2}}, {"data": {"n": 3}}]}
    replies |= {"cip.hold": {"delay": 1}, "cip.restart": {"delay": 2}}
    commands = at((0, "cip.on"), (10, "cip.hold"), (20, "cip.restart"), (50, "cip.on"))
    expect = {"commands": commands + at((50, "cip.off")), "variables": {"n": 2}}
    scenario = {"replies": replies, "inputs": PAUSE, "expect": expect}
    lines = run(recipe("Wash", actions=[cip]), scenario)
    assert {"send cip.hold", "done cip (pause)", "done cip (resume)"} <= set(lines)


def test_a_start_at_resume_takes_its_actions_next_response(run):
    chart = DOSE | {"actions": [DOSE["actions"][0] | {"while_paused": "stop"}]}
    expect = {"outcome": "equipment_error", "duration": 20}
    run(chart, {"replies": {"valve": [{}, {"error": "jam"}]}, "inputs": PAUSE, "expect": expect})


def test_a_stop_handler_goes_by_its_name_and_a_pause_kills_a_running_start(run):
    pump = action("call", "pump", "A", handler="on", stop_handler="halt", while_paused="stop")
    handlers = {"pump": {"delay": 15}, "halt": [{}, {"error": "stuck"}]}
    expect = {"reason": "stuck", "duration": 35}
    lines = run(
        recipe("A", actions=[pump]), {"handlers": handlers, "inputs": PAUSE, "expect": expect}
    )
    assert lines.count("call halt") == 2


def test_a_guard_trips_and_clears_on_names_that_only_guards_messages_and_times_read(run):
    guard = {"name": "cool", "condition": "celsius < 95", "message": "${tank} is hot."}
    ask = action("prompt", "add", "A", message="Add ${kg} kg", timeout_seconds="${patience}")
    signals = {"celsius": 20, "tank": "T1", "kg": 2.5, "patience": 60}
    inputs = [{"at": 1, "signal": {"celsius": 97}}, {"at": 2, "signal": {"celsius": 80}}]
    lines = run(recipe("A", actions=[ask], guards=[guard]), {"signals": signals, "inputs": inputs})
    assert {"ask add: Add 2.5 kg", "tripped cool: T1 is hot.", "cleared cool"} <= set(lines)


def test_an_operator_advances_a_step_of_a_sub_recipe_and_skips_a_held_action(run):
    sub = recipe("Wait A B", "Wait>A if x", "Wait>B if y", actions=[pull("part", "Wait")])
    actions = [
        action("recipe", "load", "Load", work_master="sub"),
        push("weigh", "Weigh", on_error="hold"),
    ]
    advance = {"step": "load/Wait", "to": "B", "reason": "dead sensor"}
    scenario = {
        "replies": {"weigh": {"error": "no scale"}},
        "inputs": [{"at": 5, "advance": advance}, {"at": 9, "skip": "Weigh"}],
        "expect": {"steps": ["Load", "load/Wait", "load/B", "Weigh"], "duration": 9},
    }
    lines = run(recipe("Load Weigh", "Load>Weigh", actions=actions), scenario, sub=sub)
    assert {"advanced load/Wait to load/B: dead sensor", "skip weigh"} <= set(lines)


def test_a_notice_is_in_the_timeline(run):
    opens = [switch("valve", step, parameters={"head": step}) for step in "AB"]
    (notice,) = (x for x in run(recipe("A B", "A>B", actions=opens), {}) if x.startswith("notice"))
    assert notice.endswith('{"before": {"head": "A"}, "after": {"head": "B"}}')


def test_a_signal_may_have_the_name_of_a_step(run):
    chart = recipe("A Hot Done", "A>Hot if hot", "Hot>Done if Hot.T >= 10")
    run(chart, {"signals": {"hot": True}, "expect": {"outcome": "completed", "duration": 10}})


@pytest.mark.parametrize(
    ("scripted", "error"),
    [
        ({"hold": {"output_off": True}}, 'did you mean "outputs_off"?'),
        ({"hold": {"off_seconds": -1}}, "inputs[0].hold.off_seconds"),
        ({"hold": "door"}, "inputs[0].hold"),
        ({"hold": {}, "skip": "valve"}, "give exactly one of"),
        ({"advance": {"step": "Dos"}}, 'no step or branch "Dos"; did you mean "Dose"?'),
        ({"advance": {"to": "Don"}}, 'no step or branch "Don"'),
        ({"advance": {"step": "Done"}}, 'is not waiting at "Done"'),
        ({"skip": "valv"}, 'no action "valv"'),
        ({"skip": "valve"}, "FAILED refused"),
        ({"signal": {"dose": 1}}, 'no variable "dose"'),
    ],
)
def test_a_mistake_is_named(run, scripted, error):
    assert error in "\n".join(run(DOSE, {"inputs": [{"at": 1, **scripted}]}, status=1))
