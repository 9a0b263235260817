"""Adding to a chart and deleting from it, with the exact lines that change."""

import pytest

from stepchord.editor.editing import apply, read
from stepchord.editor.editing.edits import (
    AddBranch,
    AddLeg,
    AddStep,
    AddTransition,
    Delete,
    LoopBack,
)
from tests.editor.editing.diffs import diff, refusal
from tests.editor.editing.samples import NESTED, sample

TANK, MOTORS = sample("tank")[0], sample("motors")[0]


def at(text, name):
    data = read(text, ".yaml")
    keys = ("steps", "branches")
    return next((k, n) for k in keys for n, e in enumerate(data.get(k, ())) if e["name"] == name)


def flow(edit, text=NESTED):
    """The legs of each branch after an edit, and each transition as a tuple."""
    data = read(apply(text, ".yaml", edit).text, ".yaml")
    legs = {each["name"]: each["branches"] for each in data.get("branches", ())}
    return legs, [tuple(each.values()) for each in data["transitions"]]


def test_a_step_keeps_its_condition_when_another_is_added_after_it():
    assert diff(TANK, AddStep(at(TANK, "FillA"), "Settle")) == [
        "+  - {name: Settle}",
        "-  - {source: FillA, target: FillB, condition: level >= 40}",
        "+  - {source: FillA, target: Settle, condition: level >= 40}",
        "+  - {source: Settle, target: FillB}",
    ]


def test_a_step_is_added_on_the_way_that_does_not_loop_back():
    _, ways = flow(AddStep(at(TANK, "Drain"), "Rinse"), TANK)
    assert ways[-2:] == [("Drain", "Rinse", "level <= 2"), ("Rinse", "Done")]


def test_a_gap_in_a_guard_is_remarked():
    text = sample("sauce")[0]
    (remark,) = apply(text, ".yaml", AddStep(at(text, "Heat"))).remarks
    assert remark.startswith('The guard "not_too_hot" is watched before and after "Step9"')


def test_a_step_in_a_leg_needs_no_transition():
    assert diff(MOTORS, AddStep(at(MOTORS, "StartPump"), "Prime")) == [
        "+  - {name: Prime}",
        "-  - {name: Start, type: simultaneous, branches: [[StartPump], [StartFan]]}",
        "+  - {name: Start, type: simultaneous, branches: [[StartPump, Prime], [StartFan]]}",
    ]


def test_a_step_on_a_loop_in_a_leg_leaves_the_way_on_as_it_was():
    legs, ways = flow(AddStep(("transitions", 1), "Clear"))
    assert legs["Work"][0] == ["Drill", "Probe", "Clear", "Deburr"]
    assert {("Probe", "Clear", "depth < 5"), ("Probe", "Deburr"), ("Clear", "Drill")} < set(ways)


def test_a_step_on_the_choice_of_a_leg_begins_that_leg():
    legs, ways = flow(AddStep(("transitions", 2), "Mask"))
    assert legs["Cool"][0] == ["Mask", "Wet"]
    assert ways[2] == ("Cool", "Mask", "steel", 2)


def test_a_choice_is_added_with_a_fallback():
    assert diff(TANK, AddBranch(at(TANK, "Soak"), "selection", "Test", ("Redo", "Pass"))) == [
        "+  - {name: Redo}",
        "+  - {name: Pass}",
        "+",
        "+branches:",
        "+  - {name: Test, type: selection, branches: [[Redo], [Pass]]}",
        "-  - {source: Soak, target: Drain, condition: Soak.T >= soak_seconds}",
        "+  - {source: Soak, target: Test, condition: Soak.T >= soak_seconds}",
        '+  - {source: Test, target: Redo, condition: "FALSE"}',
        "+  - {source: Test, target: Drain}",
    ]


def test_a_leg_is_added_to_the_branch_around_a_step():
    legs, ways = flow(AddLeg(at(NESTED, "Blow"), "Mist"))
    assert legs["Cool"] == [["Wet"], ["Dry", "Blow"], ["Mist"]]
    assert ways[3] == ("Cool", "Mist", "FALSE", 2)


def test_a_loop_is_tried_before_the_way_that_is_always_taken():
    _, ways = flow(LoopBack(at(NESTED, "Work"), "load", "more"))
    assert ways[-2:] == [("Work", "Load", "more"), ("Work", "Unload")]


def test_a_leg_that_loops_from_its_last_step_can_still_end():
    legs, ways = flow(LoopBack(at(NESTED, "Deburr"), "Drill"))
    assert legs["Work"][0] == ["Drill", "Probe", "Deburr", "Step10"]
    assert ("Deburr", "Drill", "FALSE") in ways


def test_an_implied_transition_is_written_out():
    assert diff(NESTED, AddTransition(at(NESTED, "Drill"), "Probe", "through")) == [
        "+  - {source: Drill, target: Probe, condition: through}"
    ]


def test_a_deleted_step_takes_its_actions_and_their_never_pairs():
    assert diff(TANK, Delete(at(TANK, "FillA"))) == [
        "-never: [[inlet_a, drain], [inlet_b, drain], [inlet_a, inlet_b], [heater, drain]]",
        "+never: [[inlet_b, drain], [heater, drain]]",
        "-  - {name: FillA, timeout_seconds: 600}",
        "-  - {source: Empty, target: FillA, condition: level <= 2}",
        "-  - {source: FillA, target: FillB, condition: level >= 40}",
        "+  - {source: Empty, target: FillB, condition: level <= 2}",
        "-  - {source: Drain, target: FillA, condition: level <= 2 AND made < batches}",
        "+  - {source: Drain, target: FillB, condition: level <= 2 AND made < batches}",
        "-  - {step: FillA, name: inlet_a, cloudevent_type: inlet_a.open,"
        " stop_type: inlet_a.close,",
        "-     while_paused: stop, timeout_seconds: 5}",
    ]


def test_a_latch_keeps_the_stop_command_of_its_deleted_reset():
    edited = apply(TANK, ".yaml", Delete(at(TANK, "Drain")))
    stops = {each["name"]: each["stop_type"] for each in read(edited.text, ".yaml")["actions"]}
    assert (stops["heater"], stops["stirrer"]) == ("heater.off", "stirrer.stop")
    assert 'No R is left for "heater", so it may stay on until the job ends.' in edited.remarks
    assert "(Soak.T >= soak_seconds) AND (level <= 2 AND made < batches)" in edited.text


def test_a_reset_that_is_deleted_alone_leaves_its_command_too():
    assert "+    stop_type: heater.off" in diff(TANK, Delete(("actions", 4)))


def test_the_next_step_becomes_initial():
    steps = read(apply(TANK, ".yaml", Delete(("steps", 0))).text, ".yaml")["steps"]
    assert steps[0] == {"name": "FillA", "timeout_seconds": 600, "initial": True}


def test_a_branch_with_one_leg_left_is_dissolved_into_the_leg_around_it():
    legs, ways = flow(Delete(at(NESTED, "Wet")))
    assert legs == {"Work": [["Drill", "Probe", "Deburr"], ["Dry", "Blow", "Rest"]]}
    assert [way[:2] for way in ways if way[0] in ("Cool", "Dry")] == [("Dry", "Blow")]


def test_a_dissolved_branch_leaves_its_guard_and_its_transitions_to_its_steps():
    text = apply(NESTED, ".yaml", Delete(at(NESTED, "Cool"))).text
    edit = Delete(at(text, "Rest"))
    assert flow(edit, text) == (
        {},
        [
            ("Load", "Drill"),
            ("Drill", "Probe"),
            ("Probe", "Drill", "depth < 5"),
            ("Probe", "Deburr"),
            ("Deburr", "Unload"),
        ],
    )
    assert "steps: [Drill, Probe, Deburr, Unload]" in apply(text, ".yaml", edit).text


def test_a_guard_does_not_come_to_be_watched_everywhere():
    text = NESTED.replace("steps: [Work, Unload]", "steps: [Blow]")
    edited = apply(text, ".yaml", Delete(at(text, "Blow")))
    assert "guards" not in edited.text
    assert 'The guard "door" was watched nowhere else, and is deleted too.' in edited.remarks


def test_what_still_reads_a_deleted_action_is_remarked():
    remarks = apply(MOTORS, ".yaml", Delete(at(MOTORS, "StartFan"))).remarks
    assert 'conditions.fan_ok still reads "fan", which is gone.' in remarks


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (AddStep(("steps", 0), "cool"), 'is named "cool" already'),
        (AddStep(("actions", 0)), "Select a step, a transition or a branch"),
        (AddStep(("steps", 70)), "The recipe has no steps[70]"),
        (AddLeg(("steps", 0)), "Select a branch"),
        (AddTransition(at(NESTED, "Drill"), "Unload"), "crosses the boundary"),
        (AddTransition(("steps", 0), "Nowhere"), 'no step or branch "Nowhere"'),
        (LoopBack(("steps", 0), "Unload"), '"Unload" does not come before "Load"'),
        (Delete(("steps", 0)), "no step follows that could take its place"),
        (Delete(at(NESTED, "Deburr")), "its leg could not end"),
    ],
)
def test_a_refusal_names_its_cause(edit, cause):
    assert cause in refusal(NESTED, edit)


def test_a_deletion_that_would_leave_an_error_is_refused():
    text = """\
steps: [{name: A, initial: true}, {name: B}, {name: C}]
transitions: [{source: A, target: B}, {source: B, target: C, condition: go}, {source: C, target: A}]
"""
    assert "never waits" in refusal(text, Delete(("steps", 1)))
