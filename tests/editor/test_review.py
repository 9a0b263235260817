"""Checking and playing the unsaved text, and reading what is typed into a field."""

import shutil

import pytest

from engine.plugins.loading import load_plugins
from graph.job.typed import Unreadable
from stepchord.editor.document import Document
from stepchord.editor.editing.edits import Set
from stepchord.editor.playing import play
from stepchord.editor.review import reviews
from stepchord.editor.typed import value_of
from tests.docs.pages import ROOT, write_files

PLUGINS = load_plugins(())
CALLING = """
steps: [{name: A, initial: true}]
actions: [{step: A, name: sub, interaction: recipe, work_master: dose, parameters: {litre: 1}}]
"""


def review(document, plugins):
    *_, last = reviews(document, plugins)
    return last


def opened(directory, text, name="recipe.yaml"):
    (directory / name).write_text(text)
    return Document(directory / name)


def test_a_fault_has_the_path_of_its_field_however_the_file_spells_it(tmp_path):
    document = opened(
        tmp_path,
        """
Steps: [{Name: A, Initial: true, TimeoutSeconds: soon, odd key: 1}]
Actions: [{Step: A, Name: a, TypeId: 5}]
Conditions: {"my.test": "1 +"}
""",
    )
    assert {fault.path for fault in review(document, PLUGINS).faults} == {
        ("steps", 0, "timeout_seconds"),
        ("steps", 0, "odd key"),
        ("actions", 0, "cloudevent_type"),
        ("conditions", "my.test"),
    }


def test_a_work_masters_recipe_has_the_same_paths_as_a_bare_one(tmp_path):
    text = "ID: a\ndata:\n  steps: [{name: A, initial: true, timeout_seconds: soon}]\n"
    in_recipe, around = review(opened(tmp_path, text), PLUGINS).faults
    assert in_recipe.path == ("steps", 0, "timeout_seconds")
    assert (around.path, around.message.partition(";")[0]) == ((), "dataschema: is missing")


def test_a_pair_that_an_unsaved_edit_breaks_has_its_path(tmp_path):
    shutil.copy(ROOT / "stepchord/demo/plant/files/cordial.yaml", tmp_path)
    document = Document(tmp_path / "cordial.yaml")
    assert review(document, PLUGINS).proved == (("water", "drain"), ("heater", "outlet"))
    document.edit(Set(("actions", 0, "qualifier"), "S"), ())
    (fault,) = [each for each in review(document, PLUGINS).faults if each.trail]
    assert (fault.path, fault.trail.places) == (("never", 0), ("Check", "Drain", "Water"))
    assert (fault.trail.transitions, fault.trail.ends) == ((0, 2, 1), ("Water",))


@pytest.mark.parametrize("name", ["dose.yaml", "elsewhere/x.yaml"])
def test_a_sub_recipe_is_found_beside_the_file_or_where_the_scenario_says(tmp_path, name):
    def said():
        return " ".join(fault.message for fault in review(document, PLUGINS).faults)

    document = opened(tmp_path, CALLING)
    assert "is not among the files" in said()
    (tmp_path / "elsewhere").mkdir()
    opened(tmp_path, "{steps: [{name: B, initial: true}], parameters: [{name: litres}]}", name)
    if "/" in name:
        (tmp_path / "recipe.scenario.yaml").write_text(f"sub_recipes: {{dose: {name}}}")
    assert 'did you mean "litres"' in said()


def test_a_case_is_played_against_the_unsaved_text(tmp_path):
    write_files((ROOT / "docs/quickstart.md").read_text(), tmp_path)
    document = Document(tmp_path / "can.yaml")
    document.edit(Set(("parameters", 0, "default"), 7), ())
    played = play(document, {}, "")
    assert [(each.failures, each.ending) for each in played.results] == [
        ([], "Outcome completed at 0:00:27.000")
    ]
    assert [(each.time, each.text) for each in played.frames if each.word == "send"] == [
        ("0:00:00.000", "valve.open"),
        ("0:00:07.000", "valve.close"),
        ("0:00:07.000", "scale.read"),
    ]
    started = [each for each in played.frames if each.word == "step"]
    assert [each.steps[each.text] for each in started] == ["active"] * 3

    document.edit(Set(("actions", 2, "timeout_seconds"), 1), ())
    assert play(document, {}, "").results[0].failures[0].startswith("outcome: expected completed")
    document.edit(Set(("transitions", 0, "target"), "Nowhere"), ())
    assert "has errors" in play(document, {}, "").obstacle


def test_without_a_scenario_there_is_a_dry_run(tmp_path):
    played = play(Document(tmp_path / "new.yaml"), {}, "gone")
    assert (played.scenario, played.case) == ("", "dry run")


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("24E10", "string", "24E10"),
        ("24E10", "guess", "24E10"),
        ("007", "guess", "007"),
        ("12", "guess", 12),
        ("3,5", "number", 3.5),
        ("${soak * 2}", "number", "${soak * 2}"),
        ("yes", "boolean", True),
        ('{"a": [1]}', "json", {"a": [1]}),
    ],
)
def test_typed_text_keeps_its_meaning(text, kind, value):
    assert repr(value_of(text, kind)) == repr(value)


@pytest.mark.parametrize(("text", "kind"), [("1,000", "number"), ("1,5", "integer"), ("{", "json")])
def test_text_that_is_no_such_value_is_refused(text, kind):
    with pytest.raises(Unreadable):
        value_of(text, kind)
