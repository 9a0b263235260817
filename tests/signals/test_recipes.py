"""What `check` and `simulate` make of signals."""

import json

import pytest

from graph.chart.chart import Chart
from graph.station.given import review_given
from recipes.reader import read_recipe
from tests.recipes.support import chart
from tests.simulator.support import stepchord, write
from tests.support.core import recipe

PROBE = {"name": "temperature", "type": "number", "max_age_seconds": 5}


def reading(condition, signals=(PROBE,), **more):
    return chart(transitions=[f"A B {condition}"], signals=list(signals), **more)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (reading("temperature > 60 AND KNOWN(temperature) AND AGE(temperature) < A.T"), None),
        (chart(transitions=["A B temprature > 60"]), None),
        (reading("temprature > 60"), 'sets "temprature"'),
        (reading("temprature > 60"), 'did you mean "temperature"'),
        (reading("AGE(A) > 5"), "read A.T"),
        (reading("TRUE", [PROBE, PROBE]), "signals[1].name"),
        (reading("TRUE", [PROBE | {"min": 5, "max": 1}]), "signals[0]"),
        (reading("TRUE", [PROBE | {"max_age_seconds": -1}]), "signals[0].max_age_seconds"),
        (reading("TRUE", [PROBE | {"max_age": 5}]), 'did you mean "max_age_seconds"'),
        (reading("TRUE", variables={"Temperature": 1}), "only readings set"),
        (reading("TRUE", [{"name": "A.T"}]), "the chart's own"),
        (reading("AGE(1 + 1) > 5"), "transitions[0].condition"),
    ],
)
def test_check(tmp_path, data, said):
    found = stepchord("check", write(tmp_path, data)).output
    assert said in found if said else "warning" not in found and "valid" in found, found


def test_an_order_that_gives_a_declared_signal_a_value_is_warned():
    review = review_given(Chart(read_recipe(reading("TRUE"))), {"temperature": 70})
    assert ["only a reading sets" in doubt.message for doubt in review.doubts] == [True]


def readings(tmp_path, *inputs, data=None, **more):
    data = data or recipe("A B", "A>B if temperature > 1000", signals=[{"name": "temperature"}])
    file = write(tmp_path, data, {"inputs": list(inputs), "limit_seconds": 60, **more})
    (case,) = json.loads(stepchord("simulate", file, "--json").stdout)["cases"]
    values = ((each["at"], each.get("values", {})) for each in case["timeline"])
    return [(at, each["temperature"]) for at, each in values if "temperature" in each]


def test_a_ramp_goes_evenly_from_its_first_value_to_its_last(tmp_path):
    ramp = {"at": 10, "every": 2, "for": 5, "ramp": {"temperature": [20, 21]}}
    assert readings(tmp_path, ramp) == [(10, 20), (12, 20.4), (14, 20.8), (15, 21)]


def test_a_repeat_renews_the_age_for_as_long_as_it_lasts(tmp_path):
    data = recipe("A B", "A>B if temperature > 1000", signals=[PROBE])
    repeat = {"at": 0, "every": 4, "for": 22, "signal": {"temperature": 70}}
    assert readings(tmp_path, repeat, data=data) == [(0, 70), (25.001, None)]


def test_a_repeat_starts_afresh_when_it_is_triggered_again(tmp_path):
    data = recipe("A B", "A>B if A.T >= 3", "B>A", signals=[{"name": "temperature"}])
    ramp = {"after_step": "A", "every": 2, "for": 10, "ramp": {"temperature": [0, 10]}}
    assert readings(tmp_path, ramp, data=data)[:5] == [(0, 0), (2, 2), (3, 0), (5, 2), (6, 0)]


def test_a_repeat_without_end_is_bounded(tmp_path):
    inputs = [{"at": 0, "every": 0.001, "signal": {"temperature": 1}}]
    file = write(tmp_path, reading("FALSE"), {"inputs": inputs, "limit_entries": 500})
    assert "limit_entries" in stepchord("simulate", file).output


@pytest.mark.parametrize(
    ("input", "said"),
    [
        ({"ramp": {"temperature": [1, 2]}, "every": 1}, "a ramp needs every and for"),
        ({"signal": {"temperature": 1}, "for": 1}, "for needs every"),
        ({"ramp": {"temperature": 80}, "every": 1, "for": 9}, "its first and its last value"),
        ({"ramp": {"temperature": [1, "hot"]}, "every": 1, "for": 9}, "inputs[0].ramp"),
        ({"ramp": {"temprature": [1, 2]}, "every": 1, "for": 9}, 'did you mean "temperature"'),
    ],
)
def test_a_slip_in_a_scenario(tmp_path, input, said):
    done = stepchord(
        "simulate", write(tmp_path, reading("FALSE"), {"inputs": [{"at": 0, **input}]})
    )
    assert (done.exit_code, said in done.output) == (1, True), done.output


@pytest.mark.parametrize(("condition", "name"), [("hot", "hot"), ("tank.level > 0", "tank.level")])
def test_a_signal_may_be_named_like_a_step_or_have_a_dot(tmp_path, condition, name):
    case = {"inputs": [{"at": 9, "signal": {name: 1}}], "expect": {"duration": 9}}
    done = stepchord("simulate", write(tmp_path, recipe("A Hot", f"A>Hot if {condition}"), case))
    assert done.exit_code == 0, done.output
