"""Dead ends, and what is said when the bound is hit."""

from itertools import pairwise

import pytest

from recipes.explore import explore
from recipes.problems import Severity
from recipes.reader import read_recipe
from tests.explore.support import valve
from tests.support.core import parallel, push, recipe


def dead_ends(steps, ways, **more):
    found = explore(read_recipe(recipe(steps, *ways.split(", "), **more)))
    assert found.complete
    assert all(problem.severity is Severity.WARNING for problem in found.problems)
    return {each.path: each.message.partition("Shortest path: ")[2] for each in found.problems}


def test_each_way_into_a_dead_end_is_shown_once_by_its_shortest_path():
    ways = "A>B if x, A>Fault if bad, B>Fault if bad, B>Jam if jam, B>Z, Fault>F2 if x, F2>Fault"
    assert dead_ends("A B Fault F2 Jam Z", f"{ways}, Jam>Z if FALSE") == {
        "steps[2]": '"A" -> "Fault" (if "bad")',
        "steps[4]": '"A" -> "B" (if "x") -> "Jam" (if "jam")',
    }


def test_a_chart_without_an_end_has_no_dead_end():
    assert dead_ends("A B", "A>B if x, B>A if y") == {}


def test_an_end_behind_a_transition_that_never_wins_is_lost_from_the_start():
    assert dead_ends("A B Z", "A>B if x, B>A, B>Z if y") == {"steps[0]": '"A"'}


@pytest.mark.parametrize("cancel", ["FALSE", "trouble"])
def test_a_leg_that_is_stuck_holds_its_branch_unless_that_can_be_cancelled(cancel):
    branches = [
        parallel("Outer", "Inner", "Other", cancel_condition=cancel),
        parallel("Inner", "B Stuck Last"),
    ]
    ways = "A>Outer, Outer>Z, B>Stuck if bad, B>Last, Stuck>Last if FALSE"
    stuck = {"steps[2]": '"A" -> "Outer"; then "B" -> "Stuck" (if "bad")'}
    found = dead_ends("A B Stuck Last Other Z", ways, branches=branches)
    assert found == (stuck if cancel == "FALSE" else {})


def thirty_legs(busy):
    legs = [f"L{number}" for number in range(30)]
    actions = [valve("fill", leg) for leg in legs[:busy]] + [
        valve("drain", "Z"),
        valve("heat", "A"),
    ]
    more = {"branches": [parallel("All", *legs)], "never": [["fill", "drain"], ["heat", "drain"]]}
    return read_recipe(
        recipe(" ".join(["A", *legs, "Z"]), "A>All", "All>Z", actions=actions, **more)
    )


def test_legs_that_do_not_matter_cost_nothing():
    found = explore(thirty_legs(busy=2), bound=1_000)
    assert (found.complete, found.problems, len(found.proved)) == (True, (), 2)


def test_at_the_bound_nothing_is_proved():
    found = explore(thirty_legs(busy=30), bound=1_000)
    assert (found.complete, found.proved) == (False, ())
    (problem,) = found.problems
    assert (problem.path, problem.severity) == ("never", Severity.WARNING)
    assert problem.message == (
        f"exploring stopped at its bound, after {found.states} states; "
        'not proved: "fill" and "drain", "heat" and "drain"'
    )


def line(length):
    steps = [f"S{number}" for number in range(length)]
    ways = [f"{source}>{target}" for source, target in pairwise(steps)]
    actions = [push("fill", steps[0], "S"), push("drain", steps[-1])]
    return read_recipe(recipe(" ".join(steps), *ways, actions=actions, never=[["fill", "drain"]]))


@pytest.mark.parametrize("bound", [0, 1, 50])
def test_what_lies_beyond_the_bound_is_no_dead_end_and_no_proof(bound):
    found = explore(line(100), bound=bound)
    (problem,) = found.problems
    assert (found.complete, found.proved) == (False, ())
    assert 'may be dead ends that were not found; not proved: "fill" and "drain"' in problem.message


def test_a_long_path_keeps_its_two_ends():
    (problem,) = explore(line(100)).problems
    assert '"S18" -> "S19" ... 60 more ... -> "S80" -> "S81"' in problem.message
    assert problem.message.endswith('-> "S99"')
