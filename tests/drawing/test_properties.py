"""What holds for the drawing of any sound recipe."""

from random import Random

import pytest

from graph.chart.routes import Routes
from tests.core.charts import Author
from tests.drawing.support import NS, Picture, area, inside, points, tangle
from tests.support.marks import slow_except

SEEDS = slow_except(range(16), among=range(40))


def nested(random):
    return Author(random).recipe()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("generate", [nested, tangle])
def test_everything_is_drawn_once_in_view_and_clear_of_the_rest(generate, seed):
    picture = Picture(generate(Random(seed)))
    recipe = picture.recipe

    def drawn(role, key):
        return sorted(each.get(key) for each in picture.all(role))

    assert drawn("step", "data-name") == sorted(step.name for step in recipe.steps)
    assert drawn("branch", "data-name") == sorted(branch.name for branch in recipe.branches)
    assert drawn("transition", "data-index") == sorted(map(str, range(len(recipe.transitions))))
    actions = [*recipe.actions, *(each for hook in recipe.hooks.values() for each in hook)]
    assert drawn("action", "data-action") == sorted(action.name for action in actions)
    assert picture.collisions() == []
    x, y, width, height = map(int, picture.root.get("viewBox").split())
    for each in picture.root.iter():
        if each.tag.removeprefix(NS) not in ("svg", "g", "title"):
            assert inside(area(each), (x, y, x + width, y + height))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("generate", [nested, tangle])
def test_the_lines_from_a_bar_lead_to_its_source_and_its_target_alone(generate, seed):
    picture = Picture(generate(Random(seed)))
    routes = Routes(picture.recipe)
    bars = picture.all("transition") + picture.all("implied")
    through = {bar: tuple(points(bar.find("*[@class='wire']"))) for bar in bars}
    wires = set(picture.segments("wire")) - set(through.values())
    tops, bottoms = [], []
    for step in picture.recipe.steps:
        (_, top, _, bottom), x = picture.step(step.name), picture.axis(step.name)
        tops.append(((x, top), step.name))
        bottoms.append(((x, bottom), step.name))
    for role in ("branch", "jump"):
        for group in picture.all(role):
            name = group.get("data-name") or group.find(f"{NS}title").text.removeprefix("to ")
            tops.append((points(group.find("*[@class='wire']"))[0], name))

    def reached(start, ends):
        net = _net(start, wires)
        return {name for point, name in ends if any(_on(point, wire) for wire in net)}

    steps = {step.name for step in picture.recipe.steps}
    for bar in picture.all("transition"):
        written = picture.recipe.transitions[int(bar.get("data-index"))]
        above, below = through[bar]
        assert reached(below, tops) == {routes.entry(written.target).name}
        if written.source in steps:
            assert reached(above, bottoms) == {written.source}


def _net(start, wires):
    net, rest = [(start, start)], set(wires)
    for wire in net:
        touching = {w for w in rest if any(_on(p, wire) for p in w) or any(_on(p, w) for p in wire)}
        rest -= touching
        net += touching
    return net


def _on(point, wire):
    (x, y), ((x0, y0), (x1, y1)) = point, wire
    return (x - x0) * (x - x1) <= 0 and (y - y0) * (y - y1) <= 0
