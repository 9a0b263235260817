"""Plain edits change only the bytes that they must, and what is new looks like what is there."""

import msgspec
import pytest

from recipes.reader import read_recipe
from recipes.text.values import TextError
from recipes.text.yaml import read_yaml
from stepchord.editor.editing import Edit, apply, new_recipe, pieces, read
from stepchord.editor.editing.edits import AddStep, Insert, Move, Remove, RenameKey, Set
from tests.editor.editing.diffs import diff, refusal
from tests.editor.editing.samples import sample


@pytest.mark.parametrize(
    ("value", "in_block", "in_flow"),
    [
        ("24E10", '"24E10"', '"24E10"'),
        ("no", '"no"', '"no"'),
        ("N", "N", "N"),
        ("a, b", "a, b", '"a, b"'),
        ("${x}", "${x}", '"${x}"'),
        ("T#5s", "T#5s", "T#5s"),
        ("a #5", '"a #5"', '"a #5"'),
        ("°C", "°C", "°C"),
        (True, "true", "true"),
    ],
)
def test_a_value_is_quoted_only_where_it_must_be(value, in_block, in_flow):
    edit = Set(("variables", "a"), value)
    assert apply("variables:\n  a: 1\n", ".yaml", edit).text == f"variables:\n  a: {in_block}\n"
    assert apply("variables: {a: 1}\n", ".yaml", edit).text == f"variables: {{a: {in_flow}}}\n"


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        ("a: 'x'  # c\n", Set(("a",), "it's"), "a: 'it''s'  # c\n"),
        ("a:  # c\nb: 1\n", Set(("a",), 2), "a: 2  # c\nb: 1\n"),
        (
            "a: {x: 1.0, y: 0x10}\n",
            Set(("a",), {"y": 16, "x": 1, "z": 2}),
            "a: {x: 1.0, y: 0x10, z: 2}\n",
        ),
        ("a: [x,  'y', z]\n", Set(("a",), ["x", "y"]), "a: [x,  'y']\n"),
        ("a: >-\n  one two\n  three\n", Set(("a",), "one 2 three"), "a: >-\n  one 2\n  three\n"),
        ("a: |  # c\n  one\n", Set(("a",), "one\ntwo"), "a: |-  # c\n  one\n  two\n"),
        ("a: |\n  one", Set(("b",), 1), "a: |-\n  one\nb: 1"),
        ("a: |\n  one\nb: 1", Remove(("b",)), "a: |\n  one\n"),
        ("\ufeffa: 1\r\nb: 2", Set(("c",), 3), "\ufeffa: 1\r\nb: 2\r\nc: 3"),
        ("a: 1\rb: 2\r", Set(("c",), 3), "a: 1\rb: 2\rc: 3\r"),
        ("a: 1\r\nb: 2\nc: 3\r\n", Remove(("b",)), "a: 1\r\nc: 3\r\n"),
        ("a:\n- x: 1  # c\n  y: 2\n", Remove(("a", 0, "x")), "a:\n- y: 2\n"),
        ("a:  # c\n  # d\n  - x\n", Remove(("a", 0)), "a: []  # c\n  # d\n"),
        ("a:\n  - x\n\n  - y\n\n  - z\n", Remove(("a", 1)), "a:\n  - x\n\n  - z\n"),
        ("a:\n  - x\n\n  - y\n", Insert(("a",), "z"), "a:\n  - x\n\n  - y\n\n  - z\n"),
        ("a: {x: 1, y: 2,\n    z: 3}\n", Remove(("a", "y")), "a: {x: 1,\n    z: 3}\n"),
        ("a: [\n x, # c\n y # d\n]\n", Remove(("a", 0)), "a: [\n y # d\n]\n"),
        ("a: [\n x # c\n]\n", Insert(("a",), "y"), "a: [\n x, # c\n y\n]\n"),
        ("a: [\n x, # c\n y\n]\n", Move(("a", 0), 1), "a: [\n y,\n x # c\n]\n"),
        ("a:\n- x\n# c\n- y  # d\n", Move(("a", 1), 0), "a:\n# c\n- y  # d\n- x\n"),
        ("a:\n- { x: 1 }\n", Insert(("a",), {"x": 2}), "a:\n- { x: 1 }\n- { x: 2 }\n"),
        ("a: {x: 1, y: 2}\n", RenameKey(("a", "x"), "p, q"), 'a: {"p, q": 1, y: 2}\n'),
        ("a: 1\n", Remove(("b", "c")), "a: 1\n"),
    ],
)
def test_an_edit_keeps_all_else(before, edit, after):
    assert apply(before, ".yaml", edit).text == after


PASCAL = """\
Steps:
    -   Name: Fill
        Initial: true
Actions:
    -   Name: valve
        Step: Fill
        TypeId: valve.open
"""


def test_paths_are_in_the_schemas_spelling_and_new_keys_in_the_files():
    assert read(PASCAL, ".yaml")["actions"][0]["cloudevent_type"] == "valve.open"
    action = {"step": "Fill", "name": "pump", "cloudevent_type": "on", "stop_type": "pump.off"}
    assert diff(PASCAL, Insert(("actions",), action | {"parameters": {"flow_rate": 1}})) == [
        "+    -   Name: pump",
        "+        Step: Fill",
        '+        TypeId: "on"',
        "+        StopType: pump.off",
        "+        Parameters:",
        "+            flow_rate: 1",
    ]


def test_an_action_goes_beside_those_of_its_step():
    text, suffix = sample("axle")
    edited = apply(text, suffix, Insert(("actions",), {"name": "horn", "step": "LiftAxle"}))
    assert edited.selected == ("actions", 2)
    assert '    },\n    {\n      "name": "horn", "step": "LiftAxle"\n    },\n' in edited.text


def test_only_one_step_stays_initial():
    steps = read(apply(*sample("dose"), Set(("steps", 1, "initial"), True)).text, ".yaml")["steps"]
    assert [step.get("initial") for step in steps] == [None, True]


def test_the_recipe_in_a_work_master_is_edited():
    text = "ID: m\ndata:\n  steps:\n    - {name: A, initial: true}\nParameters: []\n"
    assert diff(text, AddStep(("steps", 0), "B")) == [
        "+    - {name: B}",
        "+  transitions:",
        "+    - {source: A, target: B}",
    ]


SHARED = """\
actions:
  - &valve {step: A, name: valve, parameters: &wide {open: 100}}
  - {<<: *valve, step: B}
  - {step: C, name: vent, parameters: *wide}
"""


def test_an_alias_or_a_merge_is_changed_alone():
    assert (
        diff(SHARED, Set(("actions", 1, "name"), "tap"))[1]
        == "+  - {<<: *valve, step: B, name: tap}"
    )
    assert diff(SHARED, Set(("actions", 2, "parameters", "open"), 50))[1] == (
        "+  - {step: C, name: vent, parameters: {open: 50}}"
    )


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (Set(("actions", 0, "parameters", "open"), 50), "what an alias (*name) repeats"),
        (Remove(("actions", 0)), "what an alias (*name) repeats"),
        (Remove(("actions", 1, "name")), '"name" is merged in with << on line 3'),
        (Set(("actions", 7, "name"), "x"), "actions has no place 7"),
        (Set(("actions", 2, "name", "x"), 1), "actions[2].name is not an object"),
        (Set(("actions", 2, "retries"), 2**70), "does not fit in 64 bits"),
        (Set(("actions", 2, "retries"), float("inf")), "no endless number"),
        (RenameKey(("actions", 2, "step"), "name"), 'a key "name" already'),
        (Move(("actions", 2, "step"), 0), "Only an item of a list"),
    ],
)
def test_a_refusal_names_its_cause(edit, cause):
    assert cause in refusal(SHARED, edit)


def test_a_text_that_cannot_be_read_is_refused_with_its_line():
    text = "steps:\n  - {name: A}\n  - {name: B, name: C}\n"
    assert "on line 3: the key 'name' is there twice" in refusal(text, Set(("a",), 1))


@pytest.mark.parametrize(
    "text",
    [
        'a: "one\nb: two"\n',
        "a: [1,\nb]\n",
        "a:\n  - 'x\n  - y'\n",
        "a:\n- |+\n  - x\n\n# c\n- y\n...\n",
        "a:\n  b:\n  - &x 1\n  c: *x\n  d:\n    e: 1\n",
        "a:\n  b:\n c: 1\n",
        "a:\n    - x\n  - y\n",
        "a:\n  b: 1\n  - x\n",
        "a:\n  b:\n- x\n",
        "a:\n  - x\n  b: 1\n",
        "a: 1\n---\nb: 2\n",
        "# \x07\na: 1\n",
        "a: 1\nb\n",
    ],
)
def test_a_text_read_in_pieces_means_what_it_means_whole(text):
    def outcome(reader, *arguments):
        try:
            return reader(text, *arguments)
        except TextError as fault:
            return fault.cause, fault.line

    assert outcome(read, ".yaml") == outcome(read_yaml, [])


def test_an_edit_parses_only_what_it_changed(monkeypatch):
    text, suffix = sample("cordial")
    read(text, suffix)
    parsed, parse = [], pieces.parse_yaml
    monkeypatch.setattr(pieces, "parse_yaml", lambda piece: parsed.append(piece) or parse(piece))
    read(apply(text, suffix, Set(("transitions", 4, "priority"), 41)).text, suffix)
    assert "".join(parsed) == "  - {source: WaitForPump, target: Syrup, priority: 41}\n"


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_a_new_recipe_takes_an_edit_that_was_posted_as_json(suffix):
    edit = msgspec.json.decode('{"op": "add_step", "at": ["steps", 0]}', type=Edit)
    recipe = read_recipe(read(apply(new_recipe(suffix), suffix, edit).text, suffix))
    assert [(each.source, each.target) for each in recipe.transitions] == [("Start", "Step2")]
