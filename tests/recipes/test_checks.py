import re

import pytest

from recipes.checks import self_containing
from recipes.reader import read_recipe
from tests.recipes.support import acting, action, branch, chart, findings, hook


def parallel(*transitions, actions=(), **more):
    branches = [branch("P", "B C", "D", **more)]
    return chart("A B C D E", ["A P", "P E", *transitions], branches=branches, actions=[*actions])


def selection(*transitions, **more):
    branches = [branch("P", "B", "C", type="selection", **more)]
    return chart("A B C D", ["A P", "P B x", "P D", *transitions], branches=branches)


def stepping(*steps, **more):
    return chart(**more) | {"steps": [{"name": n} | s for n, s in zip("AB", steps, strict=True)]}


def nest(depth):
    branches = [branch(f"P{n}", f"P{n + 1}" if n < depth - 1 else "B") for n in range(depth)]
    return chart(transitions=["A P0"], branches=branches)


def sets(step, name="n", interaction="assign"):
    return action(name, step, interaction=interaction, parameters={"n": 1})


def prompt(**field):
    return acting(interaction="prompt", message="?", fields=[{"name": "f", **field}])


INITIAL = {"initial": True}
DELAYED = action(qualifier="D", duration_seconds=5)
RESET = {"name": "fill", "step": "B", "qualifier": "R"}

ERRORS = {
    'steps[2].name: the name "b" is already used at steps[1].name': chart("A B b"),
    'branches[0].name: the name "B"': chart("A B C", branches=[branch("B", "C")]),
    'transitions[0].source: no step "Z"': chart(transitions=["Z B"]),
    'branches[0].branches[0][0]: no step "Z"': chart(branches=[branch("P", "Z")]),
    'actions[0].step: no step "Z"': acting(step="Z"),
    "steps: no step is initial": stepping({}, {}),
    'steps[1].initial: "A" is the initial step': stepping(INITIAL, INITIAL),
    'steps[2]: step "C" is unreachable': chart("A B C"),
    'transitions[2]: "A" -> "B" crosses': parallel("A B x"),
    'transitions[2]: "B" -> "D" crosses': parallel("B D x"),
    'transitions[2]: "B" -> "E" crosses': parallel("B E x"),
    'transitions[2]: "B" -> "P" crosses': parallel("B P x"),
    'branches[0].branches[0]: this leg of "P" cannot finish': parallel("C B x"),
    'branches[0].branches[1][0]: "B" already stands': chart(branches=[branch("P", "B", "B")]),
    'branches[0].branches: branch "P" contains itself': chart(branches=[branch("P", "P")]),
    "branches[0].branches: a branch needs": chart(branches=[branch("P")]),
    "branches[0].branches[0]: a leg needs": chart(branches=[branch("P", "")]),
    "branches[32].branches: branches are nested more than 32": nest(33),
    "steps[0].initial: the initial step is in": chart("A B", [], branches=[branch("P", "A", "B")]),
    "branches[0].cancel_condition: only a simultaneous": selection(cancel_condition="x"),
    'transitions[0].condition: "a ANDb" does not parse at column 3': chart("A B", ["A B a ANDb"]),
    'conditions.ok: "ok" does not parse': chart(conditions={"ok": "ok"}),
    'actions[0].parameters.a[0]: "1 +" does not': acting(parameters={"a": ["${1 +}"]}),
    "actions[0].parameters.a: RISING": acting(parameters={"a": "${RISING(x)}"}),
    "steps[1].assert[0].condition: RI": stepping(INITIAL, {"assert": [{"condition": "TP(x, 1)"}]}),
    'transitions[1]: the loop "A" -> "B" -> "A" never waits': chart("A B", ["A B", "B A 1 < 2"]),
    'transitions[2]: the loop "A" -> "P" -> "E" -> "A" never waits': parallel("E A"),
    'actions[1].name: action "fill" repeats': chart(actions=[action(), action()]),
    "actions[0].cloudevent_type: is required": acting(cloudevent_type=None),
    "actions[0].parameters: is required": acting(interaction="assign"),
    "actions[0].handler: is required": acting(interaction="call"),
    "actions[0].message: is required": acting(interaction="prompt"),
    "actions[0].work_master: is required": acting(interaction="recipe"),
    "actions[0].duration_seconds: qualifier D needs": chart(
        actions=[action(qualifier="D", interaction="flag", timeout_seconds=0)]
    ),
    "actions[0].every_seconds: a P action": acting(qualifier="P", every_seconds=1),
    "actions[0].interaction: a P0 action": acting(qualifier="P0", interaction="flag"),
    "on_start[0].interaction: an action of": chart(on_start=[hook(interaction="flag")]),
    "on_abort[0].interaction: on_abort waits": chart(on_abort=[hook(interaction="pull_event")]),
    "on_stop[0].interaction: on_stop may run": chart(
        on_stop=[{"name": "clean", "interaction": "recipe", "work_master": "cip"}]
    ),
    "parameters[0].min: min 2 is above": chart(parameters=[{"name": "p", "min": 2, "max": 1}]),
    "parameters[0].default: expected at": chart(parameters=[{"name": "p", "min": 2, "default": 1}]),
    "variables.X: the name": chart(variables={"x": 1, "X": 2}),
    "actions[0].fields[0].type: a field with min": prompt(min=1),
    "actions[0].fields[0].choices[0]: expected a value": prompt(choices=[1]),
    "actions[0].fields[0].choices[0]: expected at most": prompt(type="number", max=1, choices=[2]),
    'never[0][1]: no action "dran"': acting() | {"never": [["fill", "dran"]]},
    "never[0]: expected two different": acting() | {"never": [["fill", "Fill"]]},
}
WARNINGS = {
    "transitions[0]: can never win: its condition": chart("A B", ["A B FALSE"]),
    "transitions[1]: can never win: transitions[0] is tried first and": chart(
        "A B", ["A B", "A B x"]
    ),
    "transitions[1]: can never win: transitions[0] is tried first,": chart("A B", ["A B x"] * 2),
    'transitions[1]: the loop "A" -> "A" spins': chart("A B", ["A B x", "A A"]),
    "transitions[0].condition: a running time": chart("A B", ["A B a.t + 1 = 5"]),
    'transitions[0].condition: "qa-ok" is not TRUE or FALSE': chart("A B", ["A B qa-ok"]),
    'transitions[0].condition: no step or action "Fil"': chart("A Fill", ["A Fill Fil.X"]),
    'actions[0]: "fill" has no timeout': acting(timeout_seconds=0),
    'actions[0]: "fill" can never start: step "A" is left': chart(
        "A B", ["A B A.T >= 4"], actions=[DELAYED]
    ),
    'actions[0]: "fill" can never start: step "A" times out': stepping(
        INITIAL | {"timeout_seconds": 2}, {}, transitions=["A B x"], actions=[DELAYED]
    ),
    'actions[0]: "fill" is set but never reset': acting(qualifier="S", stop_type="off"),
    'actions[0]: "fill" has no stop command': acting(qualifier="L"),
    'actions[0]: "fill" is reset but never set': chart(actions=[RESET]),
    "actions[0].stop_type: a P action": acting(qualifier="P", stop_type="off"),
    "actions[0].handler: has no effect": acting(handler="h"),
    "actions[0].duration_seconds: has no effect": acting(duration_seconds=1),
    'actions[1]: actions[0] writes "n" too': parallel(actions=[sets("B"), sets("D")]),
}
SOUND = {
    "a loop that waits": chart("A B", ["A B", "B A x"]),
    "a loop that acts": chart("A B", ["A B", "B A"], actions=[sets("A")]),
    "a loop through a leg that waits": parallel("E A", "B C x"),
    "a loop inside a leg": parallel("B B again"),
    "an endless leg that is cancelled": parallel("C B x", cancel_condition="stop"),
    "jumps into and out of a selection": selection("B A x", "D C y"),
    "the deepest nesting": nest(32),
    "an R that gives the stop type": chart(actions=[action(qualifier="S"), RESET | hook()]),
    "a delay that is reached": chart("A B", ["A B A.T > 5"], actions=[DELAYED]),
    "a delay beside a wait": chart(actions=[DELAYED, action("other")]),
    "one leg writing twice": parallel(actions=[sets("B"), sets("C")]),
    "legs sharing a flag": parallel(actions=[sets(step, "lamp", "flag") for step in "BD"]),
}


@pytest.mark.parametrize("message", ERRORS)
def test_error(message):
    (finding,) = findings(ERRORS[message])
    assert finding.startswith(f"error {message}")


@pytest.mark.parametrize("message", WARNINGS)
def test_warning(message):
    (finding,) = findings(WARNINGS[message])
    assert finding.startswith(f"warning {message}")
    assert read_recipe(WARNINGS[message]).steps


@pytest.mark.parametrize("case", SOUND)
def test_sound(case):
    assert findings(SOUND[case]) == []


@pytest.mark.parametrize(
    ("calls", "cycles"),
    [
        ({"a": "a"}, ['"a" -> "a"']),
        ({"a": "b", "b": "c", "c": "a"}, ['"a" -> "b" -> "c" -> "a"']),
        ({"a": "b", "b": "c", "c": "b"}, ['"a" -> "b" -> "c" -> "b"']),
        ({"a": "bc", "b": "d", "c": "dz", "d": ""}, []),
    ],
)
def test_self_containing(calls, cycles):
    def runs(children):
        actions = [action(child, interaction="recipe", work_master=child) for child in children]
        return read_recipe(chart(actions=actions))

    stored = {name: runs(children) for name, children in calls.items()}
    problems = self_containing("a", stored["a"], stored.get)
    assert [re.split("[:;] ", problem.message)[1] for problem in problems] == cycles
