"""A recipe that is being edited. Its text is the only state, so undo goes back to an older text."""

from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from recipes.documents import entries_in
from recipes.entries import Entry
from recipes.files import FileError
from recipes.formats import NO_READERS, is_ours
from recipes.spelling import find_key
from recipes.text.json import read_json
from recipes.text.values import SplitNumber, TextError
from recipes.text.yaml import read_yaml
from stepchord.editor import editing
from stepchord.editor.file import RecipeFile
from stepchord.station_file import is_station_file

_UNDO_DEPTH = 500


@dataclass(frozen=True, slots=True)
class _Snapshot:
    text: str
    selected: editing.Path
    """What to select on coming back to this text."""


class Document:
    def __init__(self, path: Path) -> None:
        """Open a recipe, or begin a new one. Raises `FileError` for a file that we cannot edit."""
        self.path = path
        self.file, self.text = _open(path)
        self.selected: editing.Path = ()
        self.revision = 0
        """It rises with each change, so that an edit which was meant for another text is known."""
        self.past: deque[_Snapshot] = deque(maxlen=_UNDO_DEPTH)
        self.future: deque[_Snapshot] = deque()

    @property
    def data(self) -> Any:
        return editing.read(self.text, self.path.suffix)

    @property
    def unsaved(self) -> bool:
        """Whether there is work to lose. A new recipe that nobody has touched is none."""
        return self.text != self.file.text and bool(self.revision)

    def edit(self, edit: editing.Edit, selected: editing.Path) -> tuple[str, ...]:
        """Make an edit and return the remarks on it, or raise `EditRefused`.

        `selected` is what the author had selected. An edit of a value leaves that so.
        """
        edited = editing.apply(self.text, self.path.suffix, edit)
        self.selected = selected
        self._change_to(edited.text)
        self.selected = edited.selected
        return edited.remarks

    def undo(self) -> None:
        self._travel(self.past, self.future)

    def redo(self) -> None:
        self._travel(self.future, self.past)

    def save(self) -> None:
        self.file.save(self.text)

    def reload(self) -> None:
        """Take what is on disk now. Undo brings the author's own text back."""
        self.file, text = _open(self.path)
        self._change_to(text)
        self.selected = ()

    def entry(self) -> Entry:
        """The unsaved text, read as `stepchord check` reads a file."""
        splits: list[SplitNumber] = []
        return entries_in(self.path, _parse(self.path, self.text, splits), splits, NO_READERS)[0]

    def _change_to(self, text: str) -> None:
        if text != self.text:
            self.past.append(_Snapshot(self.text, self.selected))
            self.future.clear()
            self.text = text
            self.revision += 1

    def _travel(self, towards: deque[_Snapshot], behind: deque[_Snapshot]) -> None:
        if towards:
            behind.append(_Snapshot(self.text, self.selected))
            snapshot = towards.pop()
            self.text, self.selected = snapshot.text, snapshot.selected
            self.revision += 1


def _open(path: Path) -> tuple[RecipeFile, str]:
    file = RecipeFile(path)
    if not file.text.strip():
        if not path.resolve().parent.is_dir():
            raise FileError(path, "its folder does not exist; make that first")
        return file, editing.new_recipe(path.suffix)
    try:
        if objection := _objection(path, _parse(path, file.text, [])):
            raise FileError(path, objection)
    except TextError as fault:
        cause = f"{fault.cause}. Correct that in a text editor first"
        raise FileError(path, cause, fault.line) from None
    return file, file.text


def _parse(path: Path, text: str, splits: list[SplitNumber]) -> Any:
    return read_json(text) if path.suffix.lower() == ".json" else read_yaml(text, splits)


def _objection(path: Path, content: Any) -> str:
    """Why the editor cannot show a file's content, or empty text if it can."""
    if path.stem.endswith(".scenario"):
        return "it is a scenario; open its recipe, where its cases can be played"
    if is_station_file(content):
        return "it is a station file; open one of the recipe files that it names"
    if isinstance(content, list):
        return "it holds a list; give each recipe or Work Master a file of its own"
    if not isinstance(content, dict):
        return "it holds no recipe, which is an object with steps"
    dataschema = content.get(find_key(content, "dataschema") or "")
    if isinstance(dataschema, str) and not is_ours(dataschema):
        return (
            f"its dataschema is {dataschema}, a format that only a plug-in reads. The editor "
            "writes only Stepchord's own format; `stepchord draw` can show this chart"
        )
    is_master = not find_key(content, "steps") and any(find_key(content, k) for k in ("ID", "data"))
    if is_master and not isinstance(content.get(find_key(content, "data") or ""), dict):
        return "it is a Work Master whose data is no recipe; open the file that has the recipe"
    return ""
