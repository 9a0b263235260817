import re

from graph.chart.recipe import Action, Recipe, Step, Transition
from recipes.reader import read_recipe
from stepchord.drawing import mermaid
from tests.support.core import parallel, push, recipe, selection


def test_every_place_is_a_node_and_every_exit_a_link():
    data = recipe(
        "A B C D E",
        *("A>Both", "Both>Pick if ok", "Pick>E if n < 2"),
        actions=[push("fill_tank", "B", "L", duration_seconds=5)],
        branches=[parallel("Both", "B", "C", cancel_condition="stop"), selection("Pick", "D", "E")],
    )
    assert [line.strip() for line in mermaid(read_recipe(data)).splitlines()] == [
        "flowchart TD",
        'n0[["<b>A</b>"]]',
        'n1["<b>B</b><br>L T#35;5s fill_tank"]',
        'n2["<b>C</b>"]',
        'n3["<b>D</b>"]',
        'n4["<b>E</b>"]',
        'n5[/"Both"\\]',
        'n5_end[\\"end of Both"/]',
        'n6{"Pick"}',
        'n7(["end of Pick"])',
        'finish((("end")))',
        'n0 -->|"always"| n5',
        "n1 ==> n5_end",
        "n2 ==> n5_end",
        "n3 --> n7",
        "n4 --> n7",
        "n5 ==> n1",
        "n5 ==> n2",
        'n5 -.->|"cancel if stop"| n5_end',
        'n5_end -->|"ok"| n6',
        'n6 -->|"(1) n #60; 2"| n4',
        'n6 -->|"(2) always"| n3',
        "n7 --> finish",
    ]


def test_markup_stays_text():
    text = '"] <img src=x> `a` *b* _c_ #35; %%{init}%% $$x$$ fa:fa-car|'
    drawn = mermaid(
        Recipe((Step(text, True),), (Transition(text, text, text),), (Action(text, text),))
    )
    match = re.fullmatch(
        r'flowchart TD\n +n0\[\["<b>(.*)</b><br>N \1"]]\n +n0 -->\|"\1"\| n0\n', drawn
    )
    assert re.fullmatch(r"([a-z0-9 =]|#\d+;)+", match[1])
    assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), match[1]) == text
