"""Guards, outputs, the equipment's hold and advancing, as an operator sees them."""

import json
import re

import pytest

from graph.job.inputs import EquipmentHold, Reply, Signal
from graph.job.lifecycle import Refusal
from stepchord.operating.job import GuardView, OutputView
from stepchord.operating.record import export
from store.jobs import journal
from tests.operating.floor import KETTLE
from tests.support.core import action, parallel, push, recipe, switch

HOT = "The tank is at {} °C. Let it cool, then resume."


@pytest.fixture
def kettle(floor):
    return floor.submit(KETTLE, parameters={"temperature": 20}).reply()


def texts(job, kind):
    return [entry.text for entry in job.timeline.entries if entry.kind == kind]


def test_a_tripped_guard_is_shown_with_its_present_values_until_it_is_clear(floor, kettle, run):
    assert kettle.view.outputs == (OutputView("heater", {}, "on"),)
    assert kettle.feed(Signal({"temperature": 97})).view.outputs[0].state == "stopping"
    view = kettle.reply().feed(Signal({"temperature": 96})).view
    assert view.guards == (GuardView("not_too_hot", HOT.format(96)),)
    assert (view.outputs[0].state, view.scopes[0].actions_on) == ("off", ())
    assert [need.text for need in floor.seen.needs] == [HOT.format(96)]
    said = run("job", "why", "J")
    assert re.search(r"tripped +not_too_hot: The tank is at 96 °C", said)
    assert re.search(r"off +heater until Resume", said)
    assert "97" not in said.replace(view.version, "")

    assert kettle.feed(Signal({"temperature": 80})).view.guards == ()
    assert floor.seen.needs[0].text.startswith("every guard is clear")
    kettle.act("resume").reply()
    assert texts(kettle, "guard") == [
        f"guard not_too_hot trips, and holds the job: {HOT.format(97)}",
        "guard not_too_hot is clear",
    ]
    assert texts(kettle, "command")[1:] == [
        "heater (stop): command heater.off",
        "heater (resume): command heater.on",
    ]


def test_with_a_tripped_guard_no_verb_that_moves_the_job_is_offered_or_taken(floor):
    data = {**KETTLE, "actions": [push("stir", "Heat", on_error="hold")]}
    job = floor.submit(data, parameters={"temperature": 20}).reply(error="jammed")
    moving = {"resume", "step", "continue", "retry", "skip", "advance"}
    assert moving <= set(job.view.allowed) and "jammed" in job.view.held[0].reason
    view = job.feed(Signal({"temperature": 97})).view
    assert moving.isdisjoint(view.allowed) and view.held[0].reason == ""
    arguments = {"skip": {"attempt": view.held[0].attempt}, "advance": {"reason": "late"}}
    for verb in moving:
        with pytest.raises(Refusal, match=HOT.format(97)):
            job.act(verb, **arguments.get(verb, {}))


def test_the_equipments_hold_is_shown_however_many_readings_follow(floor, kettle, run):
    kettle.feed(EquipmentHold("light curtain", off_seconds=2)).reply()
    for degrees in range(21, 81):
        kettle.feed(Signal({"temperature": degrees}))
    assert "by the equipment, which switched its outputs off: light" in run("job", "why", "J")
    assert [need.text for need in floor.seen.needs] == ["light curtain"]
    assert texts(kettle, "fault") == [
        "the equipment holds the job, and switched its outputs off 2 s ago: light curtain"
    ]
    view = kettle.act("resume").reply().feed(Signal({"temperature": 99})).view
    assert (view.state, view.equipment_hold) == ("held", None)


def test_equipment_that_holds_by_itself_is_shown_as_paused(floor):
    wash = switch("wash", "A", pause_type="hold", resume_type="restart", parameters={"bar": 2})
    job = floor.submit(recipe("A B", "A>B if go", actions=[wash])).reply().act("pause").reply()
    assert job.view.outputs == (OutputView("wash", {"bar": 2}, "paused"),)
    assert texts(job, "command")[-1] == 'wash (pause): command hold {"bar": 2}'


def test_advancing_goes_where_it_is_told_and_the_record_says_who_and_why(floor, run):
    job = floor.submit(recipe("A B C", "A>B if good", "A>C if bad", "B>C if x", "C>B if y"))
    ((step, ways),) = ((each.step, each.ways) for each in job.view.advanceable)
    assert (step, [(w.to, w.condition) for w in ways]) == ("A", [("B", "good"), ("C", "bad")])
    assert "--reason" in run("job", "advance", "J", status=2)
    assert 'but to "B", "C"' in run("job", "advance", "J", "--reason", "r", "--to", "D", status=1)
    run("job", "advance", "J", "A", "--to", "C", "--reason", "probe <is> dead")
    assert job.work().at == ["C"]
    assert "advanced A to C: probe <is> dead (by day-shift)" in run("job", "timeline", "J")
    assert texts(job, "transition") == ["the transition from A fires: bad (forced by an operator)"]
    page = export(floor.db, job.id, "html").decode()
    assert re.search(r"day-shift</td><td[^>]*>advanced A to C: probe &lt;is&gt; dead", page)


def test_a_second_click_on_advance_does_not_take_the_next_round_of_a_loop(floor):
    job = floor.submit(recipe("A", "A>A if again"))
    (first,) = job.view.advanceable
    assert job.act("advance", visit=first.visit, reason="r").at == ["A"]
    with pytest.raises(Refusal, match="has moved on"):
        job.act("advance", visit=first.visit, reason="r")


def test_a_prompt_has_its_values_wherever_it_is_shown(floor, run):
    asks = [
        action("prompt", "add", "A", message="Add ${kg} kg"),
        action("prompt", "shut", "A", message="Shut the lid"),
    ]
    job = floor.submit(recipe("A", actions=asks), parameters={"kg": 12.5})
    messages = ["Add 12.5 kg", "Shut the lid"]
    assert [prompt.message for prompt in job.view.prompts] == messages
    assert [need.text for need in floor.seen.needs] == messages
    shown = [run("job", verb, "J") for verb in ("why", "timeline", "export")]
    for said in (*shown, run("station", "status")):
        assert all(message in said for message in messages) and "${" not in said


def replayed_from_each_entry(job, monkeypatch):
    """Check where a replay starts, wherever the journal is cut. Returns the steps at its end."""
    entries, active = journal.read_journal(job.db, job.id), set()
    for first in range(len(entries)):
        kept = entries[first:]
        monkeypatch.setattr("stepchord.operating.job_data.read_journal", lambda *_, k=kept: k)
        past = job.timeline
        assert {(each.scope, step) for each in past.scopes for step in each.steps} == active
        entry = past.entries[0]
        active -= {(entry.scope, step) for step in entry.left}
        active |= {(entry.scope, step) for step in entry.entered}
    return sorted(step for _, step in active)


def test_the_replay_of_a_sub_recipe_that_is_aborted_and_tried_again(floor, monkeypatch):
    dose = action("recipe", "dose", "A", work_master="dose", parameters={"ml": 1}, on_error="hold")
    job = floor.submit(recipe("A", actions=[dose])).reply(error="dry").reply()
    assert [(held.action, "dry" in held.reason) for held in job.view.held] == [("dose", True)]
    job.act("retry").act("advance", step="dose/Open", reason="by hand")
    assert [bar.ending for bar in job.timeline.bars] == ["", "failed", ""]
    assert replayed_from_each_entry(job, monkeypatch) == ["A", "Open"]


def test_the_replay_of_legs_that_leave_together_is_right_from_any_entry(floor, monkeypatch):
    data = recipe(
        "I Cool Drill Z",
        "I>Both",
        "Both>Z",
        "Z>I if again",
        branches=[parallel("Both", "Cool", "Drill", leave="together")],
        actions=[switch("coolant", "Cool"), push("drill", "Drill")],
    )
    job = floor.submit(data)
    job.feed(Reply(next(iter(job.run.root.attempts)), {}))
    assert ("join", "Cool") in [(wait.awaited, wait.step) for wait in job.view.waits]
    assert job.reply().view.outputs[0].state == "stopping"
    assert job.reply().at == ["Z"]
    assert replayed_from_each_entry(job, monkeypatch) == ["Z"]


def test_the_version_is_in_the_view_and_the_record(floor, kettle):
    other = floor.submit(job_id="K")
    record = json.loads(export(floor.db, kettle.id, "json"))
    assert record["version"] == kettle.view.version != other.view.version
    for format in ("html", "csv"):
        assert record["version"].encode() in export(floor.db, kettle.id, format)
