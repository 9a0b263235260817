"""`stepchord check` and `simulate` on parameters, station files and numbers with a comma."""

from pathlib import Path

import pytest

from recipes.files import read_file
from tests.checking.support import check, master, problems, save
from tests.simulator.support import stepchord
from tests.support.core import action, assign, recipe

STEPS = "steps: [{name: A, initial: true}]\n"
SAUCE = f"""{STEPS}parameters:
  - {{name: salt_pct, required: true, max: 5}}
  - {{name: sugar_pct, default: 0}}
  - {{name: soak, default: 60, max: 600, unit: s}}
  - {{name: half, computed: soak / 2, locked: true}}
"""


def write(**files):
    for stem, text in files.items():
        Path(f"{stem.replace('_', '.')}.yaml").write_text(text)


def found(*files):
    return [f"{p['severity']} {p['file']} {p['path']}: {p['message']}" for p in problems(*files)]


@pytest.mark.parametrize(
    ("declared", "place", "cause"),
    [
        ({"type": "string", "default": 2612.1}, "default", "put it in quotes"),
        ({"type": "integer", "choices": [1, 1.5]}, "choices[1]", "type, integer, found 1.5"),
        ({"type": "boolean", "max": 1}, "type", "must be numeric"),
        ({"choices": [1, 9], "max": 5}, "choices[1]", "at most 5"),
        ({"choices": ["a"], "default": "b"}, "default", 'must be one of "a"'),
        ({"computed": "kg *"}, "computed", "does not parse"),
        ({"computed": "${kg}"}, "computed", "does not parse"),
        ({"computed": "kgs * 2"}, "computed", 'no parameter; did you mean "kg"'),
        ({"computed": "A.T"}, "computed", "no parameter"),
        ({"computed": "x + 1"}, "computed", 'from itself: "x" -> "x"'),
        ({"computed": "TON(kg > 1, T#1s)"}, "computed", "no edge or timer"),
        ({"computed": "kg", "default": 1}, "default", "has no default"),
    ],
)
def test_a_parameter_that_cannot_work_is_an_error(declared, place, cause):
    data = recipe("A", parameters=[{"name": "x", **declared}, {"name": "kg"}])
    (problem,) = found(*save(r=data))
    assert problem.startswith(f"error r.json parameters[0].{place}: ")
    assert cause in problem


def test_what_writes_to_a_computed_parameter():
    takes = [{"name": "x", "computed": "1"}]
    ask = action("prompt", "ask", "A", message="?", fields=[{"name": "X"}], timeout_seconds=9)
    said = found(*save(r=recipe("A", parameters=takes, actions=[ask, assign("A", x=2)])))
    assert [each.partition(":")[0] for each in said] == [
        "error r.json actions[0].fields[0].name",
        "warning r.json actions[1].parameters.x",
    ]


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ("Parameters: [{ID: salt_pct, Value: 1,8}]", "the comma in 1,8"),
        ("Parameters: [{ID: sugar_ptc, Value: 12}]", 'did you mean "sugar_pct"?'),
        ("Parameters: [{ID: salt_pct, Value: 18}]", "must be at most 5, not 18"),
        ("Parameters: [{ID: soak, Value: 11, EngineeringUnits: min}]", "at most 600 s, not 660"),
        ("Parameters: [{ID: soak, Value: 1, EngineeringUnits: {UnitId: 4933453}}]", "as a mass"),
        ("Parameters: [{ID: soak, Valeu: 1}]", 'did you mean "Value"?'),
        ("Parameters: [soak, Soak]", "give it once"),
        ("Paramters: []", 'did you mean "Parameters"?'),
        ("mode: run_always", '"salt_pct" is required'),
        ("mode: sometimes", "must be one of"),
    ],
)
def test_a_station_files_work_masters_are_checked_with_their_values(item, cause):
    good = "{ID: good, recipe: sauce.yaml, Parameters: [{ID: salt_pct, Value: 1.8}]}"
    write(sauce=SAUCE, station=f"workmaster: [{good}, {{ID: f, recipe: sauce.yaml, {item}}}]")
    first, second = check("station.yaml")
    assert (first["problems"], second["valid"]) == ([], False)
    assert cause in second["problems"][0]["message"]
    assert second["problems"][0]["path"].startswith("workmaster[1]")


def test_each_fault_of_a_station_file_is_named_in_its_own_file():
    rest = "equipment: [a]\njobacceptance: {max_running_jobs: 0}\n"
    write(
        bad="steps: [{name: A, initail: true}]",
        fine="equipment: [a]",
        lost="workmaster: {ID: f, recipe: no.yaml}",
    )
    write(station=f"{rest}workmaster: {{ID: f, recipe: bad.yaml}}")
    places = [each.partition(":")[0] for each in found("station.yaml", "fine.yaml", "lost.yaml")]
    assert places[0] == "error bad.yaml steps[0].initail"
    assert places[-2:] == ["error station.yaml jobacceptance", "error no.yaml "]


def test_a_work_masters_own_file_stays_valid_with_a_doubtful_value():
    write(sauce=SAUCE)
    values = [{"ID": "salt_pct", "Value": 18}, {"ID": "sugar_ptc", "Value": 1}]
    files = save(f=master("f", read_file(Path("sauce.yaml"))) | {"Parameters": values})
    assert [each.partition(":")[0] for each in found(*files)] == [
        "warning f.json Parameters[1]",
        "warning f.json Parameters[0]",
    ]


def test_the_values_that_an_action_gives_its_sub_recipe():
    write(sauce=SAUCE)
    passes = {"salt_pct": 9, "sugar_ptc": "${s}", "half": "${h}"}
    call = action("recipe", "r", "A", work_master="sauce", parameters=passes)
    said = "\n".join(found(*save(r=recipe("A", actions=[call])), "sauce.yaml"))
    for cause in ('did you mean "sugar_pct"', '"half" is computed', "at most 5, not 9"):
        assert cause in said
    assert "error" not in said


def test_a_comma_in_a_recipe_is_named_and_leaves_a_valid_one_valid():
    dose = "{step: A, name: d, cloudevent_type: d, timeout_seconds: 5, parameters: {kg: 1,000}}"
    write(valid=f"{STEPS}actions: [{dose}]", invalid=STEPS + "parameters: [{name: x, max: 1, 5}]")
    (warning,) = found("valid.yaml")
    assert warning.startswith("warning valid.yaml actions[0].parameters.kg: the comma in 1,000 ")
    assert stepchord("simulate", "valid.yaml").exit_code == 0
    assert (
        "line 2: parameters[0].max: the comma in 1,5"
        in stepchord("simulate", "invalid.yaml").output
    )


def test_commas_that_cut_no_number_are_left_alone():
    write(data="a: [1,8]\nb: {c: 1,8: x, d: '1',9}\ne: 1,8\n2:\n")
    assert read_file(Path("data.yaml")) == {
        "a": [1, 8],
        "b": {"c": 1, "8": "x", "d": "1", "9": None},
        "e": "1,8",
        "2": None,
    }


def test_a_scenario_is_held_to_the_same_rules_as_an_order():
    cases = """cases:
  fine: {parameters: {salt_pct: 1, soak: 100}, expect: {variables: {half: 50}}}
  closed: {parameters: {salt_pct: 1, half: 3}, expect: {refused: is computed}}
"""
    write(sauce=SAUCE, sauce_scenario=cases)
    assert stepchord("simulate", "sauce.yaml").output.endswith("2 passed, 0 failed\n")
    write(sauce_scenario="parameters: {salt_pct: 1,8}")
    done = stepchord("simulate", "sauce.yaml")
    assert (done.exit_code, "line 1: the comma in 1,8" in done.output) == (1, True)
