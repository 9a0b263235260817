import datetime
import json
from pathlib import Path

import pytest

from graph.chart.recipe import Hook, Qualifier
from recipes.formats import known_formats, reader_for
from recipes.problems import RecipeError
from recipes.reader import DATASCHEMA, inspect_recipe, read_recipe
from tests.recipes.support import acting, action, branch, chart, findings, hook

REAR_AXLE = Path(__file__).parents[3] / "shared/reference/rear_axle.json"
FULL = chart(
    "A B C D E F",
    ["A Par ready", "Pick C x > 1", "Par F"],
    branches=[
        branch("Par", "B", "Pick E", cancel_condition="RISING(stop)"),
        branch("Pick", "C", "D", type="selection"),
    ],
    actions=[
        action(qualifier="SD", duration_seconds=0.5, stop_type="shut", parameters={"L_": "${x}"}),
        {"name": "fill", "step": "F", "qualifier": "R", "description": "Shuts it."},
        action("ask", "B", interaction="prompt", message="?", fields=[{"name": "lot"}]),
        action("sub", "C", interaction="recipe", work_master="W", returns=["mass"], mode="cancel"),
    ],
    variables={"x": 1, "Deep": {"Key_": [None]}},
    parameters=[{"name": "litres", "default": 5, "min": 1, "max": 9, "unit": "l", "key": True}],
    conditions={"ready": "x > 0"},
    on_abort=[hook(stop_timeout_seconds=None)],
    never=[["fill", "ask"]],
    **{"$schema": "stepchord.schema.json"},
)
FULL["steps"][0] |= {"assert": [{"condition": "x < 5", "flag": "high"}], "timeout_seconds": None}


@pytest.mark.skipif(not REAR_AXLE.exists(), reason="the reference recipe is absent")
def test_the_reference_recipe_is_clean():
    recipe, problems = inspect_recipe(json.loads(REAR_AXLE.read_text()))
    assert problems == []
    assert recipe.branches[0].legs == (("Positioning", "TightenBolts"), ("QaCheck",))


def test_every_kind_of_element_is_read():
    recipe, problems = inspect_recipe(FULL)
    assert problems == []
    assert recipe.steps[0].assertions[0].flag == "high"
    assert recipe.actions[0].parameters == {"L_": "${x}"}
    assert recipe.actions[2].fields[0].name == "lot"
    assert recipe.actions[3].returns == {"mass": "mass"}
    assert recipe.variables == FULL["variables"]
    assert recipe.hooks[Hook.ABORT][0].stop_timeout_seconds == 0


def test_pascal_case():
    common = {"Interaction": "push_command", "TypeId": "t", "TimeoutSeconds": 3}
    recipe = read_recipe(
        {
            "Steps": [{"Name": "A", "Initial": True}, {"Name": "B"}],
            "Transitions": [{"Source": "a", "Target": "B", "Condition": "ok", "Priority": 1.0}],
            "Actions": [{"Name": q, "Step": "A", "Qualifier": q, **common} for q in "LDR"],
        }
    )
    first = recipe.actions[0]
    assert (first.qualifier, first.cloudevent_type, first.duration) == (Qualifier.L, "t", 3)


def test_shape_and_structure_errors_come_together_without_echoes():
    data = chart("A Verify", ["A Verfy", "A"], actions=[action(timeout_seconds=-1, retrys=2), 7])
    with pytest.raises(RecipeError) as caught:
        read_recipe(data)
    assert str(caught.value).splitlines() == [
        "transitions[1].target: is required",
        'actions[0].retrys: unknown key "retrys"; did you mean "retries"?',
        "actions[0].timeout_seconds: expected 0, or from 0.001 to 315360000 seconds, found -1",
        "actions[1]: expected an object, found 7",
        'transitions[0].target: no step "Verfy"; did you mean "Verify"?',
    ]


def nested(depth, width=1):
    value = "x" * 1000
    for _ in range(depth):
        value = [value] * width
    return value


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "expected an object, found a list"),
        ({}, "steps: is required"),
        ({"steps": [{}] * 10_001}, "steps: expected 1 to 10000 steps"),
        (acting(timeout_seconds=True), "timeout_seconds: expected a number, found true"),
        (acting(timeout_seconds="5"), 'expected a number, found the text "5"'),
        (acting(timeout_seconds=float("nan")), "timeout_seconds: expected a number"),
        (acting(every_seconds=1e12), "every_seconds: expected 0, or from"),
        (acting(retries=1.5), "retries: expected a whole number"),
        (acting(retries=-1), "retries: expected 0 or more"),
        (acting(interaction="pull_evnt"), 'did you mean "pull_event"?'),
        (acting(TypeId="again"), "cloudevent_type: given twice"),
        (acting(name="a\nb"), "control characters"),
        (acting(name=" "), "name: must not be empty"),
        (acting(name="n" * 257), "at most 256 characters"),
        (acting(returns="x"), "returns: expected an object or a list of names"),
        (chart(on_stop=[hook(qualifier="N")]), "on_stop[0].qualifier: unknown key"),
        (chart(never=[["a"]]), "never[0]: expected a pair"),
        (chart(branches=[branch("P") | {"branches": [[1]]}]), "branches[0][0]: expected text"),
        (chart(variables={"d": datetime.date(2020, 1, 1)}), "variables.d: a date is not"),
        (chart(variables={"a b": [float("inf")]}), 'variables["a b"][0]: must be a finite'),
        (chart(variables={"n": 2**64}), "64 bits"),
        (chart(variables={"s": "\ud800"}), "not valid Unicode"),
        (chart(variables={1: 2}), "every key must be valid text"),
        (chart(variables={"v": nested(100)}), "nested more than 64 deep"),
        (chart(variables={"v": nested(30, width=9)}), "at most 8388608 bytes"),
        (chart(variables={"v": "x" * 2**20}), "variables: may take at most"),
    ],
)
def test_a_bad_shape_gives_one_error(data, message):
    (finding,) = findings(data)
    assert finding.startswith("error")
    assert message in finding


def test_a_blank_condition_is_not_always():
    data = chart()
    data["transitions"][0]["condition"] = None
    (finding,) = findings(data)
    assert finding.startswith("error transitions[0].condition")


def test_formats():
    assert known_formats() == (DATASCHEMA,)
    for spelling in (DATASCHEMA, DATASCHEMA[:-1], f"{DATASCHEMA}SfcRecipe/"):
        assert reader_for(spelling) is read_recipe
    assert reader_for(f"{DATASCHEMA}Other/") is None
