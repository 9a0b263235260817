"""Every reference follows a rename, and nothing that only looks like one."""

import pytest

from stepchord.editor.editing import apply
from stepchord.editor.editing.edits import Rename
from tests.editor.editing.diffs import refusal

# Each mark stands for a name, and with `!` for that name in an expression.
TEMPLATE = """\
description: Fill, level, valve and full stay as they are here.
parameters:
  - name: <litres>
  - name: half
    computed: 0.5 * <litres!>
signals:
  - name: <tank.level>
variables:
  <tank>: 0
conditions:
  <full>: (<tank.level!> > <litres!> + <tank!>.size[0]) OR mode = 'litres + Fill.T'
guards:
  - name: <dry>
    condition: NOT <full!> OR AGE(<tank.level!>) > 5
    steps:
      - <Fill>
    message: The litres are ${<litres!>}, and ${'litres'} is text.
never:
  - - <valve>
    - <busy>
steps:
  - name: <Fill>
    initial: true
    timeout_seconds: ${<litres!> * 2}
    assert:
      - condition: (<Fill!>.X)
        flag: <odd>
  - name: Ask
branches:
  - name: <Both>
    type: simultaneous
    cancel_condition: (<Both!>.T > T#5s AND <odd!>)
    branches:
      - - Ask
transitions:
  - source: <Fill>
    target: <Both>
    condition: (<valve!>.done AND <valve!>.litres > <Fill!>.t AND <busy!> AND Fill AND valve)
actions:
  - step: <Fill>
    name: <valve>
    parameters:
      litres: ${<litres!>}
      text: ${litres} of ${litres}
      nested:
        - ${ask.<brix!> + <brix!>}
  - step: Ask
    name: <valve>
    qualifier: R
  - step: Ask
    name: <busy>
    interaction: flag
  - step: Ask
    name: ask
    interaction: prompt
    fields:
      - name: <brix>
  - step: Ask
    name: dose
    interaction: recipe
    returns:
      <tank>: tank
  - step: Ask
    name: line
    interaction: acquire
    resource: ${<tank!>}
  - step: Ask
    name: vessel
    interaction: acquire
    any_of:
      - tank
      - ${<tank!>}
on_stop:
  - name: note
    interaction: Assign
    parameters:
      <litres>: ${<full!>}
"""
PLACES = {
    "litres": ("parameters", 0),
    "tank.level": ("signals", 0),
    "tank": ("variables", "tank"),
    "odd": ("variables", "odd"),
    "full": ("conditions", "full"),
    "dry": ("guards", 0),
    "Fill": ("steps", 0),
    "Both": ("branches", 0),
    "valve": ("actions", 1),
    "busy": ("actions", 2),
    "brix": ("actions", 3, "fields", 0),
}


def recipe(old="", new="", read_as=""):
    text = TEMPLATE.replace(f"<{old}>", new).replace(f"<{old}!>", read_as)
    for name in PLACES:
        text = text.replace(f"<{name}>", name).replace(f"<{name}!>", name)
    return text


@pytest.mark.parametrize(("new", "read_as"), [("x2", "x2"), ("a-b c", "{a-b c}"), ("mod", "{mod}")])
@pytest.mark.parametrize("old", PLACES)
def test_every_reference_follows(old, new, read_as):
    assert apply(recipe(), ".yaml", Rename(PLACES[old], new)).text == recipe(old, new, read_as)


@pytest.mark.parametrize("old", ["litres", "tank.level", "Fill", "valve", "full"])
def test_a_reference_may_be_in_any_letter_case_and_in_braces(old):
    text = recipe(old, old, f"{{ {old.upper()} }}")
    assert apply(text, ".yaml", Rename(PLACES[old], "x2")).text == recipe(old, "x2", "x2")


def test_a_sub_recipe_keeps_its_own_name_for_what_it_returns():
    text = "actions:\n  - {name: dose, interaction: recipe, returns: [kg, lot]}\n"
    edited = apply(text, ".yaml", Rename(("variables", "kg"), "dosed"))
    assert "returns: {dosed: kg, lot: lot}}" in edited.text


def test_a_name_that_an_anchor_gives_is_changed_once():
    text = "actions:\n  - &a {name: valve, step: A}\n  - {<<: *a, step: B}\n"
    assert apply(text, ".yaml", Rename(("actions", 1), "tap")).text == text.replace("valve", "tap")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Fill", "both", "name of a step or a branch already"),
        ("valve", "NOTE", "name of an action already"),
        ("litres", "brix", "a signal or a variable already"),
        ("litres", "full", "name of a condition already"),
        ("busy", "half", "a signal or a variable already"),
        ("litres", "mode", 'conditions.full reads another "mode" already'),
        ("Fill", "a.b", "could not say what it says now"),
        ("tank.level", "valve.done", "could not say what it says now"),
        ("Fill", " ", "must not be empty"),
    ],
)
def test_a_clash_is_refused(old, new, cause):
    assert cause in refusal(recipe(), Rename(PLACES[old], new))


def test_a_condition_may_not_take_over_always():
    text = "conditions: {full: x}\ntransitions: [{source: A, target: B, condition: always}]\n"
    assert "could not say" in refusal(text, Rename(("conditions", "full"), "Always"))


def test_a_misspelt_name_can_be_put_right():
    text = "signals: [{name: wieght}]\nconditions: {full: weight > 5}\n"
    assert "[{name: weight}]" in apply(text, ".yaml", Rename(("signals", 0), "weight")).text


def test_a_work_masters_own_value_follows_its_parameter():
    text = "data:\n  parameters: [{name: kg}]\nParameters:\n  - {ID: kg, Value: 5}  # Lemon\n"
    assert apply(text, ".yaml", Rename(("parameters", 0), "mass")).text == text.replace(
        "kg", "mass"
    )


def test_a_field_that_may_be_a_signal_is_remarked():
    text = "actions: [{name: pump}]\nconditions: {up: pump.done AND pump.speed > 5}\n"
    doubt, _ = apply(text, ".yaml", Rename(("actions", 0), "feed")).remarks
    assert doubt.startswith('In conditions.up, "pump.speed" was taken for a field')


def test_what_cannot_follow_is_remarked():
    text = "signals: [{name: level}]\nconditions: {full: level >}\n"
    unparsed, elsewhere = apply(text, ".yaml", Rename(("signals", 0), "depth")).remarks
    assert unparsed == "conditions.full does not parse, so it was left as it is."
    assert '"level" may still be used by a scenario, a station file' in elsewhere
