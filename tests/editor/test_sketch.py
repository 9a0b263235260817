"""Whatever is wrong with a recipe, each of its elements is on the chart and can be selected."""

import random
from xml.etree import ElementTree

import pytest

from stepchord.editor.sketch import sketch

NAMES = ["A", "a", "B", "C", "D", "E", "F", "G", "", "<b>", None, 5]


def symbols(data):
    groups = ElementTree.fromstring(sketch(data)).iter("{http://www.w3.org/2000/svg}g")
    return [each.attrib for each in groups if "data-at" in each.attrib]


def jumble(chance):
    def name():
        return chance.choice(NAMES)

    def some(make, most):
        return [make() for _ in range(chance.randint(0, most))]

    def branch():
        kind = chance.choice(["selection", "simultaneous", "simultaneous", "other"])
        return {"name": name(), "type": kind, "branches": some(lambda: some(name, 3), 3)}

    return {
        "steps": some(lambda: {"name": name(), "initial": chance.random() < 0.2}, 6),
        "branches": some(branch, 3),
        "transitions": some(lambda: {"source": name(), "target": name(), "condition": "1 +"}, 8),
        "actions": some(lambda: {"step": name(), "name": name(), "qualifier": "L"}, 3),
        "guards": some(lambda: chance.choice([{"name": name()}, 7]), 2),
        "on_stop": some(lambda: {"name": name()}, 2),
    }


@pytest.mark.parametrize("count", [80, pytest.param(5000, marks=pytest.mark.slow)])
def test_every_element_of_a_jumbled_recipe_is_drawn(count):
    for seed in range(count):
        data = jumble(random.Random(seed))
        wanted = {f"{key}/{index}" for key, items in data.items() for index in range(len(items))}
        drawn = {each["data-at"] for each in symbols(data) if "missing" not in each["class"]}
        assert {at for at in drawn if not at.startswith("implied")} == wanted, seed


def test_a_step_that_is_not_there_stands_for_the_transition_that_names_it():
    data = {"steps": [{"name": "A"}], "transitions": [{"source": "A", "target": "Gone"}]}
    missing = [each for each in symbols(data) if "missing" in each["class"]]
    assert [(each["data-name"], each["data-at"]) for each in missing] == [("Gone", "transitions/0")]


@pytest.mark.parametrize("data", [{}, {"steps": "A"}, {"steps": [], "actions": {"a": 1}}])
def test_a_recipe_without_steps_still_has_a_chart(data):
    assert [each["data-name"] for each in symbols(data)] == ["(no steps)"]
