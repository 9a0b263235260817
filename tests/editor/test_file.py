"""Opening and saving: the file keeps all but what was edited, and nobody's work is lost."""

import codecs
import os

import pytest
from click.testing import CliRunner

from stepchord.cli import main
from stepchord.editor.document import Document
from stepchord.editor.editing.edits import Set
from stepchord.editor.file import ChangedOnDisk

TEXT = "# Crème\nsteps:\n  - {name: A, initial: true}  # first\n  - {name: B}\n"
EDITED = TEXT.replace("{name: B}", "{name: B, timeout_seconds: 5}")
FORMS = {
    "plain": lambda text: text.encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "DOS": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "mixed line ends": lambda text: text.replace("\n", "\r\n", 1).encode(),
    "UTF-16": lambda text: codecs.BOM_UTF16_BE + text.replace("\n", "\r\n").encode("utf-16-be"),
    "UTF-32 without a mark": lambda text: text.encode("utf-32-le"),
}


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "recipe.yaml").write_text(TEXT)
    return path


def edited(path):
    document = Document(path)
    document.edit(Set(("steps", 1, "timeout_seconds"), 5), ("steps", 1))
    return document


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_saving_changes_only_the_bytes_of_the_edit(file, form):
    file.write_bytes(form(TEXT))
    Document(file).save()
    assert file.read_bytes() == form(TEXT)
    (document := edited(file)).save()
    assert file.read_bytes() == form(EDITED)
    document.undo()
    document.save()
    assert file.read_bytes() == form(TEXT)


def test_a_link_stays_a_link_and_its_file_keeps_its_mode(file, tmp_path):
    file.chmod(0o640)
    (link := tmp_path / "link.yaml").symlink_to(file.name)
    edited(link).save()
    assert (link.is_symlink(), file.read_text()) == (True, EDITED)
    assert file.stat().st_mode & 0o777 == 0o640
    assert sorted(tmp_path.iterdir()) == [link, file]


def test_a_full_disk_leaves_the_file_and_the_edit_as_they_were(file, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        (document := edited(file)).save()
    assert (file.read_text(), list(file.parent.iterdir())) == (TEXT, [file])
    assert document.unsaved


def test_a_file_that_changed_is_not_overwritten_and_a_reload_can_be_undone(file):
    document = edited(file)
    file.write_text(theirs := TEXT.replace("first", "FIRST"))
    with pytest.raises(ChangedOnDisk):
        document.save()
    assert file.read_text() == theirs
    document.reload()
    assert (document.text, document.unsaved) == (theirs, False)
    document.undo()
    assert (document.text, document.unsaved) == (EDITED, True)


def test_a_new_file_is_made_only_by_saving_and_not_over_another(tmp_path):
    first, second = Document(path := tmp_path / "new.json"), Document(path)
    assert (path.exists(), first.unsaved) == (False, False)
    first.save()
    second.edit(Set(("description",), "mine"), ())
    with pytest.raises(ChangedOnDisk):
        second.save()
    assert path.read_text() == first.text


def test_undo_and_redo_bring_back_the_text_and_the_selection(file):
    document = edited(file)
    document.edit(Set(("description",), "x"), ())
    document.undo()
    document.undo()
    assert (document.text, document.selected, document.unsaved) == (TEXT, ("steps", 1), False)
    document.redo()
    assert document.text == EDITED
    document.edit(Set(("description",), "y"), ())
    assert not document.future


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.yaml", b"steps:\n  - {name: A\n", "a.yaml, line 3: not valid YAML"),
        ("a.json", b'{"steps": [],}', "remove the comma after the last item"),
        ("a.yaml", b"steps: [{name: Cr\xe8me}]", "save the file as UTF-8"),
        ("a.yaml", b"{ID: a, dataschema: 'urn:table', data: []}", "only a plug-in reads"),
        ("a.yaml", b"workmaster: [{ID: a, recipe: b.yaml}]", "it is a station file"),
        ("a.yaml", b"{ID: a, recipe: b.yaml}", "open the file that has the recipe"),
        ("a.yaml", b"- {ID: a}", "it holds a list"),
        ("a.yaml", b"some words", "it holds no recipe"),
        ("a.scenario.yaml", b"expect: {}", "it is a scenario"),
        ("nowhere/a.yaml", None, "its folder does not exist"),
    ],
)
def test_a_file_that_cannot_be_edited_is_named_with_the_cause(tmp_path, name, content, said):
    if content:
        (tmp_path / name).write_bytes(content)
    done = CliRunner().invoke(main, ["edit", "--no-browser", str(tmp_path / name)])
    assert done.exit_code == 1
    assert said in done.output
