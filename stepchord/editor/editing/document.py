"""A recipe's text, with its data and the place of each value."""

from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

from recipes.spelling import find_key
from recipes.text.json import read_json
from recipes.text.values import TextError
from recipes.text.yaml import read_events, read_yaml
from stepchord.editor.editing.keys import RECIPE, normalized
from stepchord.editor.editing.pieces import PARSER_FAULTS, Piece, pieces
from stepchord.editor.editing.tree import Node, json_tree, yaml_tree


class Document:
    """It raises `TextError` if the text cannot be read."""

    def __init__(self, saved: str, suffix: str) -> None:
        begun = saved.lstrip("\ufeff")
        text = begun.rstrip("\x1a")
        self._before, self._after = saved[: len(saved) - len(begun)], begun[len(text) :]
        self._newline = "\n"
        if text.count("\r\n") == text.count("\n") and "\r" in text:
            self._newline = "\r\n" if "\n" in text else "\r"
        self.text = text.replace(self._newline, "\n")
        """The text without a byte order mark, and with plain line feeds unless it has a mixture."""
        self._pieces: list[Piece] = []
        self.spelled: dict[str, str] = {}
        """The file's spelling of each key of the schema that it uses."""
        content = self._read(suffix)
        is_bare = not isinstance(content, dict) or find_key(content, "steps")
        self._key = None if is_bare else find_key(content, "data")
        self.data = normalized(content[self._key] if self._key else content, RECIPE, self.spelled)
        """The recipe, which in a Work Master's file is its `data`."""
        self.around = {k: v for k, v in content.items() if k != self._key} if self._key else {}
        """The rest of a Work Master."""

    def _read(self, suffix: str) -> Any:
        if suffix.lower() == ".json":
            return read_json(self.text)
        if self.text.lstrip().startswith("{"):
            with suppress(TextError):
                return read_json(self.text)
        with suppress(TextError, *PARSER_FAULTS):
            self._pieces = pieces(self.text)
            return read_events(chain.from_iterable(parsed for _, parsed in self._pieces))
        return read_yaml(self.text, [])  # It raises the fault with its line and its advice.

    @property
    def is_json(self) -> bool:
        return not self._pieces

    @cached_property
    def root(self) -> Node:
        return json_tree(self.text) if self.is_json else yaml_tree(self.text, self._pieces)

    @property
    def recipe(self) -> Node:
        return next((each.value for each in self.root.entries if each.key == self._key), self.root)

    def as_saved(self, text: str) -> str:
        """An edited `text` with this file's line endings and byte order mark."""
        return self._before + text.replace("\n", self._newline) + self._after


@lru_cache(maxsize=4)
def document_of(saved: str, suffix: str) -> Document:
    return Document(saved, suffix)
