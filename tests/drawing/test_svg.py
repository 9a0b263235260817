from itertools import pairwise

import pytest

from graph.chart.chart import Chart
from graph.chart.recipe import Action, Branch, BranchType, Recipe, Step, Transition
from stepchord.drawing import svg
from tests.drawing.support import NS, Picture
from tests.support.core import parallel, push, recipe, transition


def line_of(length, *more):
    steps = [Step(f"S{n}", initial=n == 0) for n in range(length)]
    ways = [Transition(a.name, b.name) for a, b in pairwise(steps)]
    ways += [Transition(step.name, target.name, "bad") for target in more for step in steps[:-1]]
    return Recipe((*steps, *more), tuple(ways))


def test_the_initial_step_is_doubled_and_an_end_is_marked():
    picture = Picture(recipe("A B", "A>B"))
    doubled = [s for s in picture.all("step") if s.find("*[@class='initial']") is not None]
    assert [step.get("data-name") for step in doubled] == ["A"]
    (ring,) = picture.all("ring")
    assert int(ring.get("cy")) > picture.step("B")[3]


def test_only_a_timed_qualifier_shows_a_duration():
    actions = [
        push("dose", "A", "L", duration_seconds=90.5),
        push("stir", "A", "D", timeout_seconds=2),
        push("lamp", "A", timeout_seconds=2),
    ]
    picture = Picture(recipe("A", actions=actions))
    assert picture.words("qualifier") == ["L T#1m30s500ms", "D T#2s", "N"]


def test_transitions_out_of_a_step_stand_in_priority_order_and_rejoin():
    ways = transition("A>B if x", priority=1), "A>C if y", "B>D", "C>D"
    picture = Picture(recipe("A B C D", *ways))
    assert picture.axis("A") == picture.axis("C") == picture.axis("D") < picture.axis("B")
    assert picture.step("B")[1] == picture.step("C")[1] < picture.step("D")[1]
    assert picture.all("jump") == picture.all("rail") == []


def test_simultaneous_legs_lie_between_double_lines_under_their_cancel_condition():
    both = parallel("Both", "B", "C", cancel_condition="door_open")
    picture = Picture(recipe("A B C D", "A>Both", "Both>D", branches=[both]))
    heights = sorted(y for (_, y), _ in picture.segments("rail"))
    assert len(heights) == 4
    assert heights[1] < picture.step("B")[1] == picture.step("C")[1] < heights[2]
    assert picture.words("cancel") == ["cancel if door_open"]


@pytest.mark.parametrize(("length", "lines", "arrows"), [(3, 1, []), (30, 0, ["S0"])])
def test_a_short_loop_is_a_line_and_a_long_one_a_named_arrow(length, lines, arrows):
    line = line_of(length)
    back = Transition(line.steps[-1].name, "S0", "again")
    picture = Picture(Recipe(line.steps, (*line.transitions, back)))
    assert (len(picture.all("return")), picture.words("target")) == (lines, arrows)


def test_a_fault_exit_from_each_of_100_steps_leaves_them_in_one_column():
    picture = Picture(line_of(100, Step("Fault")))
    assert {picture.axis(f"S{n}") for n in range(100)} == {0}
    assert picture.words("target") == ["Fault"] * 99


@pytest.mark.slow
def test_10000_steps_are_drawn():
    assert svg(line_of(10_000)).count('class="step"') == 10_000


def test_branches_may_nest_deeper_than_calls():
    names = [f"B{n}" for n in range(1100)]
    nest = [Branch(a, BranchType.SIMULTANEOUS, ((b,),)) for a, b in pairwise([*names, "Z"])]
    deep = Recipe((Step("A", True), Step("Z")), (Transition("A", "B0"),), branches=tuple(nest))
    assert svg(deep).count('class="branch"') == len(names)


def test_shortened_text_is_whole_in_the_title():
    name, condition = "Rinse" * 30, " AND ".join(["level > 80"] * 30)
    picture = Picture(recipe(f"A {name}", f"A>{name} if {condition}"))
    assert picture.words("name")[-1].endswith("…")
    assert picture.words("condition")[-1].endswith("…")
    assert {name, condition} <= {title.text for title in picture.root.iter(f"{NS}title")}


@pytest.mark.parametrize("text", ["<script>a</script>", "\" onload='x'", "&amp;]]>", "a\nb\tc"])
def test_markup_stays_text(text):
    picture = Picture(
        Recipe(
            (Step(text, True, description=text), Step("B")),
            (Transition(text, "B", text), Transition("B", text)),
            (Action(text, text, cloudevent_type=text),),
        )
    )
    assert picture.all("step")[0].get("data-name") == text
    assert picture.all("action")[0].get("data-action") == text
    assert picture.words("condition")[0] == " ".join(text.split())
    tags = {each.tag.removeprefix(NS) for each in picture.root.iter()}
    assert tags == {"svg", "g", "title", "rect", "circle", "polyline", "text"}
    assert not {"style", "id", "onload"} & {key for e in picture.root.iter() for key in e.attrib}


def test_characters_that_xml_forbids_are_spelled_out():
    assert Picture(Recipe((Step("a\0\ud800", True),))).words("name") == [r"a\x00\ud800"]


def test_each_step_has_an_empty_mark_and_an_unpainted_breakpoint():
    picture = Picture(Chart(line_of(2)))
    assert [step.find("*[@class='mark']").text for step in picture.all("step")] == [None, None]
    assert [dot.get("fill") for dot in picture.all("breakpoint")] == ["none", "none"]
