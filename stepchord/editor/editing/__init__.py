"""Edits to the text of a recipe, which change only the bytes that they must.

An edit changes a draft, which is a plain copy of the recipe's data. The writer then compares the
draft with the text, and splices in what differs. Last, the new text is read again, and the edit is
refused unless that gives exactly the draft.
"""

import json
from typing import Any

from recipes.problems import Problem, errors_in
from recipes.reader import read_draft
from recipes.text.values import TOO_DEEP, TextError
from stepchord.editor.editing import adding, deleting, edits, plain, renaming
from stepchord.editor.editing.chart import Chart, Element
from stepchord.editor.editing.document import Document, document_of
from stepchord.editor.editing.draft import DraftMap, same
from stepchord.editor.editing.edits import Edit, Edited, EditRefused, Path
from stepchord.editor.editing.keys import RECIPE, normalized
from stepchord.editor.editing.tree import Kind, Node
from stepchord.editor.editing.writer import Writer

__all__ = ["Edit", "EditRefused", "Edited", "Path", "apply", "new_recipe", "read"]


def apply(text: str, suffix: str, edit: Edit) -> Edited:
    """Make one edit to a recipe's text, or raise `EditRefused`. `suffix` is such as `.yaml`."""
    try:
        document = document_of(text, suffix)
    except TextError as fault:
        where = f" on line {fault.line}" if fault.line else ""
        raise EditRefused(f"The file cannot be read{where}: {fault.cause}.") from None
    if not isinstance(document.data, dict):
        raise EditRefused("The file holds no recipe, which is an object with steps.")
    draft, around = DraftMap(document.data), DraftMap(document.around)
    try:
        selected, remarks = _make(draft, around, edit)
        edited = _written(document, suffix, draft, around)
    except RecursionError:
        raise EditRefused(f"The change cannot be made: {TOO_DEEP}.") from None
    return Edited(edited, selected, tuple(dict.fromkeys(remarks)))


def read(text: str, suffix: str) -> Any:
    """The recipe in a text, bare or in a Work Master, with its keys as the JSON Schema spells them.

    It raises `recipes.text.values.TextError` if the text is not YAML or JSON. The data is shared
    between calls, so it must not be changed.
    """
    return document_of(text, suffix).data


def new_recipe(suffix: str) -> str:
    """The text of a recipe with one step."""
    if suffix.lower() == ".json":
        return '{\n  "steps": [\n    {"name": "Start", "initial": true}\n  ]\n}\n'
    return "steps:\n  - {name: Start, initial: true}\n"


def _make(draft: DraftMap, around: DraftMap, edit: Edit) -> tuple[Path, list[str]]:
    match edit:
        case edits.Set():
            return plain.set_value(draft, edit), []
        case edits.Remove():
            return plain.remove(draft, edit), []
        case edits.Insert():
            return plain.insert(draft, edit), []
        case edits.Move():
            return plain.move(draft, edit), []
        case edits.RenameKey():
            return plain.rename_key(draft, edit), []
        case edits.Rename():
            return renaming.rename(draft, around, edit)
        case edits.Delete(at) if len(at) != 2 or at[0] not in ("steps", "branches", "transitions"):
            return deleting.delete_other(draft, at)
    chart = Chart(draft)
    # To lead elsewhere, an author may delete a transition first and add another then.
    deletes = isinstance(edit, edits.Delete)
    stays_sound = not (deletes and edit.at[0] == "transitions") and not chart.faults()
    selected = _change_chart(chart, edit)
    faults = chart.faults() if stays_sound else []
    if stays_sound and deletes and not faults and (errors := _errors(draft)):
        faults = [] if _errors(draft.original) else errors
    if faults:
        raise EditRefused(f"That would break the chart: {faults[0].message}.")
    return chart.path_of(selected), chart.remarks


def _errors(data: dict[str, Any]) -> list[Problem]:
    return errors_in(read_draft(data)[1])


def _change_chart(chart: Chart, edit: edits.ChartEdit) -> Element | None:
    match edit:
        case edits.AddStep():
            return adding.add_step(chart, edit)
        case edits.AddBranch():
            return adding.add_branch(chart, edit)
        case edits.AddLeg():
            return adding.add_leg(chart, edit)
        case edits.AddTransition() | edits.LoopBack():
            return adding.add_transition(chart, edit)
        case edits.Delete():
            return deleting.delete(chart, edit.at)


def _written(document: Document, suffix: str, draft: DraftMap, around: DraftMap) -> str:
    """The file's new text, which has been read again and found to hold the draft."""
    try:
        json.dumps(draft, allow_nan=False)
    except (TypeError, ValueError):
        raise EditRefused("A recipe can hold only what JSON can, and no endless number.") from None
    text, wanted = Writer(document).write(draft, around), [normalized(draft, RECIPE, {}), around]
    cause = ""
    # A text under `|` that comes to stand last needs a final line feed to keep its own.
    for ending in ("",) if text.endswith("\n") else ("", "\n"):
        try:
            again = document_of(saved := document.as_saved(text + ending), suffix)
        except TextError as fault:
            cause = fault.cause
            break
        if same([again.data, again.around], wanted):
            return saved
    if _has_alias(document.root) and (not cause or cause.startswith("the alias")):
        raise EditRefused(
            "That would also change what an alias (*name) repeats elsewhere in the file. "
            "Make this change in a text editor."
        )
    cause = cause or "something else would change with it"
    raise EditRefused(f"The change cannot be written into this file: {cause}.")


def _has_alias(node: Node) -> bool:
    return node.kind is Kind.ALIAS or any(_has_alias(each.value) for each in node.entries)
