"""What `check`, `simulate` and `draw` know of shared equipment."""

import pytest

from tests.recipes.support import findings
from tests.sharing.plant import acquire
from tests.simulator.support import sent, stepchord, write
from tests.support.core import action, recipe, reset, switch

HOUR = {"timeout_seconds": 3600}


def line(*actions, **more):
    ways = "A>B if A.T >= 5", "B>C if B.T >= 5", "C>D"
    return recipe("A B C D", *ways, actions=actions, **more)


def dose(step, qualifier=None):
    return switch("dose", step, qualifier, timeout_seconds=5)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (line(acquire("A")), "may wait for ever"),
        (line(acquire("A", qualifier="S", on_error="continue")), "without owning the resource"),
        (line(acquire("A", qualifier="P", **HOUR)), "an acquire is N"),
        (line(action("acquire", "claim", "A", **HOUR)), "either resource or any_of"),
        (line(acquire("A", any_of=["a"], **HOUR) | {"resource": "b"}), "either resource or any_of"),
        (line(acquire("A", [], **HOUR)), "a list of 1 to 100 names"),
        (line(acquire("A", "pump-${n}", **HOUR)), "would be taken as it is written"),
        (line(acquire("A", "${1 +}", **HOUR)), "actions[0].resource: "),
        (line(acquire("A", stop_type="off", **HOUR)), "tells the equipment nothing"),
        (line(acquire("A", while_paused="stop", **HOUR)), "is only for the interaction"),
        (line(acquire("A", name="dose", **HOUR), dose("B")), "also the name of an acquire"),
        (line(on_start=[action("acquire", "claim")]), "acquire it in a step"),
        (line(dose("A") | {"resource": "pump"}), "no effect unless the interaction is acquire"),
    ],
)
def test_check_names_a_mistake(data, said):
    assert [each for each in findings(data) if said in each]


@pytest.mark.parametrize(
    ("owning", "step"),
    [
        ([acquire("A", **HOUR)], "B"),
        ([acquire("A", **HOUR), acquire("B", **HOUR)], "C"),
        ([acquire("A", qualifier="S", **HOUR), reset("claim", "B")], "B"),
        ([acquire("A", qualifier="S", **HOUR), reset("claim", "C")], None),
        ([acquire(step, **HOUR) for step in "ABC"], None),
    ],
)
def test_check_warns_of_a_latch_that_outlives_its_acquire(owning, step):
    found = findings(line(dose("A", "S"), reset("dose", "C"), *owning))
    wanted = f'warning actions[0]: "dose" may still be on in step "{step}"'
    assert [each[: len(wanted)] for each in found] == [wanted] * bool(step)


@pytest.mark.parametrize(
    ("busy", "expect"),
    [
        ({}, {"commands": sent(**{"dose.on": 5, "dose.off": 10})}),
        ({"A": 50}, {"commands": sent(**{"dose.on": 5, "dose.off": 10})}),
        ({"a": 50, "b": [2, 30]}, {"commands": sent(**{"dose.on": 30, "dose.off": 35})}),
        ({"a": True, "b": True}, {"commands": [], "outcome": "timeout", "duration": 3605}),
    ],
)
@pytest.mark.parametrize(
    "names", [{"any_of": ["a", "b"]}, {"resource": ["a", "b"], "any_of": True}]
)
def test_a_scenario_makes_resources_busy(tmp_path, names, busy, expect):
    data = line(action("acquire", "claim", "B", **names, **HOUR), dose("B"))
    result = stepchord("simulate", write(tmp_path, data, {"busy": busy, "expect": expect}))
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    ("busy", "said"), [({"pmup": 5}, 'did you mean "pump"'), ({"pump": [9, 5]}, "[from, until]")]
)
def test_a_mistaken_scenario_is_refused(tmp_path, busy, said):
    result = stepchord("simulate", write(tmp_path, line(acquire("A", **HOUR)), {"busy": busy}))
    assert result.exit_code == 1 and said in result.output


def test_the_drawing_names_the_resources(tmp_path):
    data = line(acquire("A", any_of=["p1", "p2"], **HOUR))
    assert "acquires p1 or p2" in stepchord("draw", write(tmp_path, data)).output
