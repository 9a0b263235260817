"""Each kind of note is stored as it first was, and is read back as it was."""

import json

import pytest

from graph.chart.recipe import Interaction, Trip
from graph.chart.routes import Kind
from graph.job import notes
from graph.job.attempt import Purpose, Status
from graph.job.lifecycle import Method, State
from graph.job.material import Material, Use
from graph.job.notes import KINDS, JournalEntry, UnknownNote
from graph.job.visit import Ending
from stepchord.operating.wording import say
from store.jobs.stored_notes import NOTE_BYTES, dump_entry, load_entry
from tests.formats.dumps import FOLDER, Dump

ATTEMPT = ("a1", "dose/Fill", "valve", "s1", Purpose.START)
OF_ATTEMPT = {"id": "a1", "step": "dose/Fill", "action": "valve", "sub": "s1", "purpose": "start"}
OF_VISIT = {"visit": "v1", "step": "Fill"}
OF_CHART = {"scope": "dose/", "id": "s1", "work_master": "wm"}

STORED_AS = [
    (notes.StateReached(State.HELD, "why"), "state", {"state": "held", "reason": "why"}),
    (notes.StateReached(State.RUNNING, ""), "state", {"state": "running"}),
    (notes.ChartStarted("dose/", "s1", "wm"), "chart", OF_CHART),
    (notes.ChartEnding("dose/"), "ending", {"scope": "dose/"}),
    (notes.ChartEnding(""), "ending", {}),
    (notes.SubRecipeEnded("dose/", "s1", "wm"), "returned", OF_CHART),
    (
        notes.PlaceEntered("v1", "Fill", Kind.STEP, "s1"),
        "entered",
        OF_VISIT | {"place": "step", "sub": "s1"},
    ),
    (notes.StepStarted("v1", "Fill", "s1"), "started", OF_VISIT | {"sub": "s1"}),
    (notes.TransitionFired("A", 0, "s1"), "fired", {"step": "A", "transition": 0, "sub": "s1"}),
    (notes.TransitionFired("A", None, ""), "fired", {"step": "A"}),
    (
        notes.PlaceLeft("v1", "Fill", Kind.FORK, Ending.FAILED, "s1"),
        "left",
        OF_VISIT | {"place": "fork", "ending": "failed", "sub": "s1"},
    ),
    (notes.LegsJoined("v1", "Fill"), "joined", OF_VISIT),
    (notes.LegsCancelled("v1", "Fill"), "cancelled", OF_VISIT),
    (
        notes.AttemptStarted(*ATTEMPT, Interaction.PUSH_COMMAND, "open", {}),
        "action",
        OF_ATTEMPT | {"interaction": "push_command", "type": "open", "data": {}},
    ),
    (
        notes.AttemptFailed(*ATTEMPT, Status.FAILED, "jam", 0),
        "fault",
        OF_ATTEMPT | {"status": "failed", "reason": "jam", "data": 0},
    ),
    (
        notes.AttemptEnded(*ATTEMPT, Status.COMPLETED, [1]),
        "result",
        OF_ATTEMPT | {"status": "completed", "data": [1]},
    ),
    (notes.OutputSwitchedOff("A", "valve"), "off", {"step": "A", "action": "valve"}),
    (
        notes.FurtherEventTaken("A", "part", False, "jam"),
        "event",
        {"step": "A", "action": "part", "data": False, "error": "jam"},
    ),
    (notes.EarlyEventKept("part", {"n": 1}), "held", {"type": "part", "data": {"n": 1}}),
    (
        notes.VariablesSet("d/", {"n": None}, "s1"),
        "set",
        {"scope": "d/", "values": {"n": None}, "sub": "s1"},
    ),
    (
        notes.VariablesUnset("d/", ("n",), "s1"),
        "unset",
        {"scope": "d/", "names": ["n"], "sub": "s1"},
    ),
    (
        notes.MethodCalled(Method.STOP, "ann", "enough"),
        "call",
        {"method": "Stop", "by": "ann", "comment": "enough"},
    ),
    (
        notes.PromptAnswered("ph", {}, "ann"),
        "answered",
        {"action": "ph", "values": {}, "by": "ann"},
    ),
    (
        notes.VariableOverridden("d/", "n", {"n": 1}, "ann"),
        "variable",
        {"scope": "d/", "name": "n", "values": {"n": 1}, "by": "ann"},
    ),
    (notes.ActionSkipped("valve", "ann"), "skipped", {"action": "valve", "by": "ann"}),
    (notes.TaskRevoked("A", "ann"), "revoked", {"step": "A", "by": "ann"}),
    (
        notes.Commissioned((), "B", "ann"),
        "commission",
        {"breakpoints": [], "begin_at": "B", "by": "ann"},
    ),
    (notes.SingleStepped("ann"), "single_step", {"by": "ann"}),
    (
        notes.GuardTripped("d/cool", Trip.HOLD, "97 C"),
        "tripped",
        {"guard": "d/cool", "on_trip": "hold", "message": "97 C"},
    ),
    (notes.GuardCleared("d/cool"), "cleared", {"guard": "d/cool"}),
    (
        notes.HeldByEquipment("door", True, 1.5),
        "equipment_hold",
        {"reason": "door", "outputs_off": True, "off_seconds": 1.5},
    ),
    (
        notes.StepAdvanced("A", "B", "stuck", "ann"),
        "advanced",
        {"step": "A", "to": "B", "reason": "stuck", "by": "ann"},
    ),
    (
        notes.MaterialRecorded(
            "A", "sugar", Material("sugar", "S-7", 12.0, 12.5, "kg", Use.PRODUCED)
        ),
        "material",
        {
            "step": "A",
            "action": "sugar",
            "material": {
                "material": "sugar",
                "lot": "S-7",
                "target": 12.0,
                "actual": 12.5,
                "unit": "kg",
                "use": "produced",
            },
        },
    ),
    (notes.ResourcesGivenUp(("pump",)), "given_up", {"resources": ["pump"]}),
    (notes.InputRefused("why"), "refused", {"reason": "why"}),
]


def stored(kind, details):
    value = {"number": 7, "at": 1_000, "kind": kind, "details": details}
    return json.dumps([1, value], separators=(",", ":")).encode()


@pytest.mark.parametrize(("note", "kind", "details"), STORED_AS, ids=[k for _, k, _ in STORED_AS])
def test_a_note_is_stored_as_released_and_read_back(note, kind, details):
    entry = JournalEntry(7, 1_000, note)
    assert dump_entry(entry).partition(b",")[2] == stored(kind, details).partition(b",")[2]
    assert load_entry(stored(kind, details)) == entry
    assert say(note).text


def test_every_kind_is_listed_above():
    assert {kind for _, kind, _ in STORED_AS} == KINDS.keys()


def test_every_note_of_the_first_fixture_has_a_class():
    rows = Dump(FOLDER / "format-1.tsv").commands
    journals = [row[2] for row in rows if row[0] == "RPUSH" and ":journal:" in row[1]]
    found = {type(load_entry(each).note) for each in journals}
    assert len(found) > 10
    assert UnknownNote not in found


@pytest.mark.parametrize(
    ("kind", "details"), [("weighed", {"kg": 4}), ("state", {"state": "asleep"}), ("left", {})]
)
def test_a_note_that_fits_no_class_is_shown_as_it_is(kind, details):
    note = load_entry(stored(kind, details)).note
    assert note == UnknownNote(kind, details)
    assert say(note) == (kind, json.dumps(details), "")


NAMES = tuple(f"name{number}" for number in range(2_000))


@pytest.mark.parametrize(
    "note",
    [
        notes.VariablesSet("", dict.fromkeys(NAMES, 1), ""),
        notes.VariablesUnset("", NAMES, ""),
        notes.Commissioned(NAMES, "", "ann"),
        notes.PromptAnswered("ph", {"remark": "x" * 20_000}, "ann"),
        notes.AttemptFailed(*ATTEMPT, Status.FAILED, "x" * 20_000, list(NAMES)),
    ],
    ids=lambda note: note.kind,
)
def test_a_shortened_note_keeps_its_class(note):
    encoded = dump_entry(JournalEntry(7, 1_000, note))
    entry = load_entry(encoded)
    assert len(encoded) <= NOTE_BYTES
    assert (type(entry.note), entry.shortened) == (type(note), True)
    assert "…" in say(entry.note).text
