"""How guards and the keys of outputs are drawn."""

from recipes.reader import read_recipe
from stepchord.drawing import mermaid
from tests.drawing.support import NS, Picture
from tests.support.core import action, parallel, push, recipe

HEATER = {"parameters": {"zone": 1, "to": "${to}"}, "identity": ["zone"], "stop_type": "off"}
DATA = recipe(
    "A B C",
    *("A>Both", "Both>A if again"),
    actions=[
        push("heater", "A", follow=True, while_paused="stop", **HEATER),
        push("valve", "A", "L", duration_seconds="${litres / flow}", pause_type="hold"),
        push("coolant", "B", every_seconds="${beat}", while_paused="keep"),
        action("call", "drill", "C", handler="drill_on", stop_handler="drill_off"),
    ],
    branches=[parallel("Both", "B", "C", leave="together", cancel_condition="door")],
    guards=[
        {"name": "cool", "condition": "t < 95", "steps": ["A", "Both"], "message": "Too hot"},
        {"name": "<b>", "condition": "flow > 2", "on_trip": "abort", "grace_seconds": 5},
    ],
    on_stop=[push("horn")],
)


def test_the_svg_shows_them_with_nothing_in_the_way():
    picture = Picture(DATA)
    assert picture.words("qualifier")[1] == "L litres / flow"
    assert picture.words("remark") == [
        "by zone; follows; off in pause",
        "pauses",
        "every beat; on in pause",
        "stop: drill_off",
    ]
    assert "leave together" in picture.words("note")
    assert [[text.text for text in each.iter(f"{NS}text")] for each in picture.all("guard")] == [
        ["guard cool", "hold unless t < 95", "in A, Both"],
        ["guard <b>", "abort unless flow > 2", "in all steps after T#5s"],
    ]
    assert picture.collisions() == []


def test_a_long_time_or_remark_is_whole_in_the_title():
    time, handler = "${" + " + ".join(["seconds"] * 9) + "}", "stop_it" * 20
    keys = {"handler": "h", "stop_handler": handler, "duration_seconds": time}
    picture = Picture(recipe("A", actions=[action("call", "dose", "A", "L", **keys)]))
    assert all("…" in picture.words(role)[0] for role in ("qualifier", "remark"))
    title = picture.all("action")[0].find(f"{NS}title").text
    assert time in title and handler in title


def test_mermaid_shows_them():
    drawn = mermaid(read_recipe(DATA))
    assert (
        "N heater <i>(by zone#59; follows#59; off in pause)</i><br>L litres / flow valve" in drawn
    )
    assert '_end[\\"end of Both<br>leave together"/]' in drawn
    assert 'g0{{"<b>guard cool</b><br>hold unless t #60; 95<br>in A, Both"}}' in drawn
    assert 'g1{{"<b>guard #60;b#62;</b>' in drawn
