"""Which `never` pairs are proved, and how a broken one is told."""

from pathlib import Path

import pytest

import recipes
from graph.chart.recipe import Qualifier
from recipes.explore import explore
from recipes.files import read_file
from recipes.reader import read_recipe
from tests.explore.support import PAIR, chart, drain, fill, is_broken, verdict
from tests.support.core import Job, action, parallel, push, recipe, reset, selection

EXAMPLES = Path(recipes.__file__).parent / "examples"


@pytest.mark.parametrize(
    "path", sorted(p for p in EXAMPLES.iterdir() if "scenario" not in p.name), ids=lambda p: p.name
)
def test_the_examples_pass(path):
    example = read_recipe(read_file(path))
    found = explore(example, sub_recipes=lambda id: read_recipe(read_file(EXAMPLES / f"{id}.yaml")))
    assert (found.complete, found.problems, found.proved) == (True, (), example.never)


@pytest.mark.parametrize("qualifier", [each.value for each in Qualifier if each != "R"])
def test_each_qualifier_is_on_for_as_long_as_it_can_be(qualifier):
    def apart(*others):
        return not is_broken(verdict("A B", "A>B if x", fill("A", qualifier), *others))

    assert apart(drain("A")) == (qualifier == "P0")
    assert apart(drain("A", "P0")) == (qualifier in ("N", "P", "P1", "L", "D"))
    assert apart(drain("B")) == (qualifier not in ("S", "SD", "DS", "SL"))
    assert apart(drain("B"), reset("fill", "B"))


def test_the_path_is_a_shortest_one_and_names_its_conditions():
    ways = "A>B if slow, A>D if rush, B>C, C>D, D>E"
    assert verdict("A B C D E", ways, fill("A", "S"), reset("FILL", "C"), drain("E")) == (
        '"fill" and "drain" can be on together: "fill" is stored and not yet reset, and "drain" is '
        'on in step "E". Shortest path: "A" -> "D" (if "rush") -> "E"'
    )


def test_a_path_is_measured_in_transitions_however_busy_its_steps():
    busy = fill("A", "S"), fill("B", "P"), fill("C", "P"), drain("Z")
    ways = "A>B if x, B>C, C>Z, A>P, P>Q, Q>R, R>Z"
    assert verdict("A B C P Q R Z", ways, *busy).endswith('"A" -> "B" (if "x") -> "C" -> "Z"')


@pytest.mark.parametrize(
    ("ways", "proved"),
    [
        ("A>C if FALSE, A>B if x", True),
        ("A>B, A>C if x", True),
        ("A>B if 1 < 2, A>C", True),
        ("A>B if x, A>C", False),
        ("A>B if RISING(TRUE), A>C", False),
    ],
)
def test_constant_conditions_are_not_free(ways, proved):
    found = verdict("A B C", f"{ways}, B>C", fill("A", "S"), reset("fill", "B"), drain("C"))
    assert (found == "proved") == proved


def test_legs_move_in_any_order_and_idle_ones_are_left_out():
    both = [parallel("Both", "L1 L2", "R1 R2", "Idle1 Idle2")]
    found = verdict("A L1 L2 R1 R2 Idle1 Idle2", "A>Both", fill("L1"), drain("R2"), branches=both)
    assert found.endswith('"R2". Shortest path: "A" -> "Both"; then "R1" -> "R2"')


def test_a_selection_takes_one_leg_even_inside_a_parallel_one():
    branches = [parallel("Both", "Pick", "C"), selection("Pick", "L", "R")]
    args = "A L R C", "A>Both, Pick>L if x", fill("L")
    assert verdict(*args, drain("R"), branches=branches) == "proved"
    assert verdict(*args, drain("C"), branches=branches).endswith('"Pick" -> "L" (if "x")')


@pytest.mark.parametrize(
    ("cancel", "proved"), [("FALSE", True), ("TRUE", True), ("trouble", False)]
)
def test_a_cancel_condition_can_skip_a_reset(cancel, proved):
    branches = [parallel("Outer", "Inner", cancel_condition=cancel), parallel("Inner", "B C")]
    actions = fill("B", "S"), reset("fill", "C"), drain("Z")
    found = verdict("A B C Z", "A>Outer, Outer>Z", *actions, branches=branches)
    assert found == "proved" if proved else '"Outer" is cancelled; then "Outer" -> "Z"' in found


@pytest.mark.parametrize("between", ["A>B", "A>Pick", "A>Both"])
def test_an_action_that_is_handed_over_stays_on_beside_a_p0(between):
    branches = {"A>Pick": [selection("Pick", "B")], "A>Both": [parallel("Both", "B")]}
    args = "A B", between, fill("A"), drain("A", "P0")
    more = {"branches": branches.get(between, [])}
    assert '"fill" stays on for a step that is about to' in verdict(*args, fill("B"), **more)
    assert not is_broken(verdict(*args, fill("B", "D"), **more))


@pytest.mark.parametrize("leg", ["Reset Wait", "Wait Reset"])
def test_a_reset_in_another_leg(leg):
    def found(own):
        actions = fill("Set", "S"), reset("fill", "Reset"), drain("Z")
        branches = [parallel("Both", own, leg)]
        return verdict(f"A {own} Reset Wait Z", "A>Both, Both>Z", *actions, branches=branches)

    assert found("Set") == "proved", "R comes later, or wins the tie"
    assert found("First Set") != "proved"


def test_a_step_that_is_being_left_no_longer_beats_a_latch():
    actions = reset("fill", "Reset"), drain("Reset", "P0"), fill("Set", "S")
    both = [parallel("Both", "Reset", "Wait Set")]
    found = verdict("A Reset Wait Set", "A>Both", *actions, branches=both)
    assert '"fill" is stored by step "Set", and "drain" runs as step "Reset" is left' in found


def test_a_limited_latch_stays_reset_whatever_its_policy():
    def found(policy):
        actions = fill("Set", "SL", on_error=policy), reset("fill", "Reset"), drain("Z")
        both = [parallel("Both", "Set", "Reset")]
        return verdict("A Set Reset Z", "A>Both, Both>Z", *actions, branches=both)

    assert found("abort") == found("hold") == "proved"


@pytest.mark.parametrize("hook", ["on_start", "on_stop", "on_abort", "on_pause", "on_resume"])
def test_only_the_hooks_of_a_pause_run_beside_the_chart(hook):
    found = verdict("A B", "A>B", fill("B"), drain("A"), **{hook: [push("drain")]})
    beside = hook in ("on_pause", "on_resume")
    assert f'"drain" is run by {hook}' in found if beside else not is_broken(found)
    found = verdict("A B", "A>B", fill("B"), drain("A"), **{hook: [push("drain"), push("fill")]})
    assert found.endswith(f'"fill" is run by {hook}, and "drain" is run by {hook}')


def test_a_sub_recipe_is_on_until_it_has_ended():
    def found(qualifier="N", mode="block", other=None, **more):
        sub = action("recipe", "fill", "A", qualifier, work_master="sub", mode=mode)
        return verdict("A B", "A>B", sub, other or drain("B"), subs={"sub": recipe("A")}, **more)

    assert found() == found("P", "cancel") == "proved"
    assert '"fill" runs as step "A" is left' in found("P", "cancel", drain("A", "P0"))
    assert '"drain" is run by on_stop' in found(on_stop=[push("drain")])
    assert found("P0", "cancel").startswith('not proved: the sub-recipe of "fill"')


def test_a_step_waits_for_its_own_reset():
    data = chart("A B", "A>B", fill("A", "S", stop_type="shut"), drain("B"), reset("fill", "B"))
    job = Job(data)
    job.reply("fill")
    assert job.sent == ["fill", "shut"]
    job.reply("shut")
    assert job.sent[:3] == ["fill", "shut", "drain"]
    assert explore(read_recipe(data)).proved == (PAIR,)


TOGETHER = {"leave": "together"}


@pytest.mark.parametrize(
    ("branches", "broken"),
    [
        ([parallel("Both", "Inner C", **TOGETHER), parallel("Inner", "B", **TOGETHER)], False),
        ([parallel("Both", "B C", **TOGETHER)], False),
        ([parallel("Both", "B", "C", **TOGETHER)], True),
    ],
)
def test_a_last_step_that_stays_active_is_left_before_the_next_starts(branches, broken):
    found = verdict("A B C", "A>Both", fill("B"), drain("C"), branches=branches)
    assert is_broken(found) if broken else found == "proved"


@pytest.mark.parametrize(
    "inner", [selection("Inner", "B"), parallel("Inner", "B", **TOGETHER)], ids=["choice", "fork"]
)
@pytest.mark.parametrize("leave", ["each", "together"])
def test_with_together_an_action_is_handed_over_at_the_join(inner, leave):
    branches = [parallel("Both", "Inner", leave=leave), inner]
    actions = fill("B"), drain("B", "P0"), fill("Z")
    found = verdict("A B Z", "A>Both, Both>Z", *actions, branches=branches)
    assert ('"fill" stays on for a step that is about to' in found) == (leave == "together")


@pytest.mark.parametrize("leave", ["each", "together"])
def test_with_together_a_last_steps_reset_wins_until_the_join(leave):
    branches = [parallel("Both", "Reset", "Wait Set", leave=leave)]
    actions = reset("fill", "Reset"), fill("Set", "S"), drain("Z")
    found = verdict("A Reset Wait Set Z", "A>Both, Both>Z", *actions, branches=branches)
    assert found == "proved" if leave == "together" else is_broken(found)
