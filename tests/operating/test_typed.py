"""What an operator types, and the warnings about what they may not have meant."""

import json
import re

import pytest

from graph.chart.chart import Chart
from graph.job.inputs import Signal
from graph.job.lifecycle import Refusal
from recipes.reader import read_recipe
from stepchord.operating.acts import act
from stepchord.operating.latches import left_out
from tests.support.core import action, parallel, recipe, reset, selection, switch

FIELDS = [
    {"name": "kg", "type": "number"},
    {"name": "batch", "type": "string"},
    {"name": "sealed", "type": "boolean"},
]
MIXING = recipe(
    "A B",
    "A>B if level > 1e9 AND code = 'x' AND count = -1",
    actions=[action("prompt", "weigh", "A", message="Weigh", fields=FIELDS)],
    variables={"note": "none", "count": 0},
    parameters=[
        {"name": "target", "default": 60, "max": 95, "unit": "°C"},
        {"name": "lot", "type": "string"},
        {"name": "grade", "default": "A", "choices": ["A", "B"]},
        {"name": "limit", "default": 5, "locked": True},
        {"name": "twice", "computed": "2 * target"},
    ],
)
READ = [
    ("lot", "24E10", "24E10"),
    ("lot", "2612.10", "2612.10"),
    ("lot", "true", "true"),
    ("lot", "null", None),
    ("target", "3,5", 3.5),
    ("target", "070", 70),
    ("note", "4711", "4711"),
    ("note", "", ""),
    ("note", '{"a": [1]}', {"a": [1]}),
    ("count", "2.50", 2.5),
    ("count", '"7"', "7"),
    ("level", "2.50", 2.5),  # It has no value, but a condition compares it as a number.
    ("batch", "12", "12"),  # It has no value, but a prompt asks for it as text.
    ("code", "24E10", "24E10"),
    ("other", "12", 12),
]
REFUSED = [
    ("target", "1,000", "ambiguous"),
    ("level", "1,000", "ambiguous"),
    ("target", "7O", 'parameter "target" must be a number, not "7O"$'),
    ("target", "", "needs a value"),
    ("count", "many", "double quotes"),
    ("grade", "C", 'one of "A", "B"'),
    ("limit", "6", "locked"),
    ("twice", "6", "computed"),
]


def test_text_is_read_by_the_type_of_what_it_is_for(floor):
    for name, text, value in READ:
        job = floor.submit(MIXING, job_id=f"{name}={text}")
        found = job.act("set", name=name, value=text, typed=True).run.variables[name]
        assert (name, found, type(found)) == (name, value, type(value))
        if job.run.open:
            job.call("Abort")


def test_text_that_is_no_such_value_is_refused_and_json_is_taken_as_it_stands(floor):
    job = floor.submit(MIXING)
    before = job.run
    for name, text, cause in REFUSED:
        with pytest.raises(Refusal, match=cause):
            job.act("set", name=name, value=text, typed=True)
    assert job.run == before
    assert job.act("set", name="other", value="12").run.variables["other"] == "12"


def test_a_faulty_reading_does_not_make_its_correction_text(floor):
    job = floor.submit().feed(Signal({"celsius": "unavailable"}))
    assert job.act("set", name="celsius", value="66", typed=True).run.variables["celsius"] == 66


def test_an_answer_is_read_by_its_fields(floor, run):
    job = floor.submit(MIXING)
    refusal = run("job", "answer", "J", "kg=1,000", "batch=x", "sealed=perhaps", status=1)
    assert 'field "kg" is ambiguous' in refusal and 'field "sealed" must be true or' in refusal
    run("job", "answer", "J", "kg=3,5", "batch=24E10", "sealed=yes")
    assert job.run.variables.items() >= {"kg": 3.5, "batch": "24E10", "sealed": True}.items()


def test_the_shell_shows_what_each_parameter_takes(floor, run):
    floor.submit(MIXING)
    run("job", "set", "J", "lot", "24E10")
    assert re.findall(r"^parameter +(.*)", run("job", "why", "J"), re.MULTILINE) == [
        "target = 60 °C (at most 95)",
        'lot = "24E10" (string)',
        'grade = "A" ("A" or "B")',
        "limit = 5 (locked)",
        "twice = 120 (computed as 2 * target)",
    ]


def test_setting_a_name_that_means_nothing_warns_each_time(floor, run):
    job = floor.submit().reply(celsius=20, spare=1)
    assert re.search(r'Warning: .*did you mean "target"\?', run("job", "set", "J", "tagret", "70"))
    (warning,) = json.loads(run("job", "set", "J", "tagret", "71", "--json"))["Warnings"]
    assert '"tagret" is set' in warning and job.run.variables["tagret"] == 71
    for name in ("spare", "TARGET", "celsius"):
        assert run("job", "set", "J", name, "90") == "J: set accepted\n"
    job.work()
    assert 'sub-recipe "dose" has that name' in run("job", "set", "J", "ml", "5")


LATCHES = recipe(
    "I Heat L1 L2 Rinse C1 C2 Work Drain",
    *("I>Heat", "Heat>Both", "Both>Rinse", "Rinse>Which", "Which>Work", "Work>Drain"),
    "Drain>Heat if again",
    branches=[parallel("Both", "L1", "L2"), selection("Which", "C1", "C2")],
    actions=[
        switch("agitator", "I", "S"),
        switch("heater", "Heat", "SL", duration_seconds=60),
        switch("lamp", "Heat"),
        switch("pump", "L1", "SD", duration_seconds=1),
        reset("heater", "Rinse"),
        switch("fan", "C1", "DS", duration_seconds=1),
        reset("pump", "C2"),
        switch("agitator", "Drain", "S"),
        switch("drain", "Drain", "S"),
    ],
)


@pytest.mark.parametrize(
    ("step", "names"),
    [
        ("", []),
        ("I", []),
        ("heat", ["agitator"]),
        ("Rinse", ["agitator", "pump"]),
        ("C2", ["agitator"]),
        ("Work", ["agitator", "pump", "fan"]),
        ("Drain", ["pump", "fan"]),
    ],
)
def test_the_latches_that_a_later_beginning_leaves_out(step, names):
    said = " ".join(left_out(Chart(read_recipe(LATCHES)), step))
    assert re.findall(r'latch "(\w+)"', said) == names


def test_begin_at_warns_and_the_warning_stays_until_the_job_starts(floor, run):
    job = floor.submit(LATCHES, method="Store")
    warning = 'leaves out latch "agitator" (S in step "I")'
    assert warning in run("job", "begin-at", "J", "Heat")
    assert warning in run("job", "why", "J")
    assert act(floor.engine, job.id, "breakpoints", {"steps": []}, "operator") == []
    assert job.act("start").view.warnings == ()
