"""Writing new values so that they look like those that the file has.

Each value is written after a model: its neighbour, or else a value under the same key elsewhere.
"""

from collections import deque
from functools import cached_property
from typing import Any

from recipes.fields import normalize_key
from stepchord.editor.editing.document import Document
from stepchord.editor.editing.keys import Shape, spelling
from stepchord.editor.editing.scalars import needs_quotes, scalar
from stepchord.editor.editing.tree import Entry, Kind, Node, begins_line, margin


def kind_of(value: Any) -> Kind:
    if isinstance(value, dict):
        return Kind.MAP
    return Kind.LIST if isinstance(value, list) else Kind.SCALAR


class Style:
    """`indent` is always the white space before the entry that is being written."""

    def __init__(self, document: Document) -> None:
        self._document, self._text = document, document.text

    def flow_entry(
        self, key: str | None, value: Any, shape: Shape, like: Entry | None, indent: str
    ) -> str:
        """An entry for a map in braces, or with no key for a list in brackets."""
        head = "" if key is None else f"{self.key(key, shape, like, in_flow=True)}:{self.space}"
        return head + self.flow_value(key, value, shape, like, indent)

    def flow_value(
        self, key: str | None, value: Any, shape: Shape, like: Entry | None, indent: str
    ) -> str:
        model = self._model(key, value, shape, like)
        return self.flow(value, shape if key is None else shape.below(key), model, indent)

    def block_entry(
        self, key: str | None, value: Any, shape: Shape, like: Entry | None, indent: str
    ) -> str:
        """An entry for a block map, or with no key for a block list."""
        head = "-" if key is None else self.key(key, shape, like, in_flow=False) + ":"
        return head + self.block_value(key, value, shape, like, indent)

    def block_value(
        self, key: str | None, value: Any, shape: Shape, like: Entry | None, indent: str
    ) -> str:
        """What follows the colon or the dash of a block entry."""
        model = self._model(key, value, shape, like)
        shape = shape if key is None else shape.below(key)
        gap = self._dash_gap if key is None else " "
        if kind_of(value) is Kind.SCALAR:
            return gap + self._scalar(value, model, in_flow=False)
        if not value or (model.flow if model else self._suits_one_line(key, value)):
            return gap + self.flow(value, shape, model, indent)
        if key is None:
            indent += " " + gap
        else:
            indent += self._list_indent if isinstance(value, list) else self._indent
            gap = f"\n{indent}"
        entries = (
            self.block_entry(name, item, shape, self.neighbour(model, name, shape), indent)
            for name, item in _ordered(value, model, shape)
        )
        return gap + f"\n{indent}".join(entries)

    def flow(self, value: Any, shape: Shape, model: Node | None, indent: str) -> str:
        """A value for a place inside brackets."""
        if kind_of(value) is Kind.SCALAR:
            return self._scalar(value, model, in_flow=True)
        opening, closing = "{}" if isinstance(value, dict) else "[]"
        if not value:
            return opening + closing
        model = model if model and model.kind is kind_of(value) and model.entries else None
        if model and model.flow:
            padding = self._text[model.start + 1 : model.entries[0].start]
            spread, each = "\n" in padding, self.has_line_each(model)
        else:
            padding, spread, each = "", self._spreads, True
        inner = indent + self._indent if spread else indent
        entries = [
            self.flow_entry(name, item, shape, self.neighbour(model, name, shape), inner)
            for name, item in _ordered(value, model, shape)
        ]
        if spread:
            joined = (f",\n{inner}" if each else ", ").join(entries)
            return f"{opening}\n{inner}{joined}\n{indent}{closing}"
        return opening + padding + f",{self.space}".join(entries) + padding + closing

    def key(self, key: str, shape: Shape, like: Entry | None, *, in_flow: bool) -> str:
        written = spelling(key, self._document.spelled) if key in shape.inner else key
        model = Node(Kind.SCALAR, like.start, like.head_end) if like else None
        return self._scalar(written, model, in_flow=in_flow)

    def neighbour(self, model: Node | None, key: str | None, shape: Shape) -> Entry | None:
        """The entry of a model that has this key, or else its last."""
        entries = model.entries if model else ()
        alike = (each for each in entries if key is not None and shape.key(each.key) == key)
        return next(alike, entries[-1] if entries else None)

    def has_line_each(self, node: Node) -> bool:
        """Whether each entry of a map or a list in brackets begins a line."""
        entries = node.entries[1:] or node.entries
        return all(begins_line(self._text, each.start) for each in entries)

    def quote_of(self, node: Node) -> str:
        return mark if (mark := self._text[node.start : node.end][:1]) in ("'", '"') else ""

    @cached_property
    def space(self) -> str:
        """What follows a colon or a comma. Only JSON on one line may have nothing there."""
        entries = self._document.root.entries
        tight = entries and entries[0].head_end + 1 == entries[0].value.start
        return "" if self._document.is_json and tight else " "

    def _scalar(self, value: Any, model: Node | None, *, in_flow: bool) -> str:
        quote = '"' if self._document.is_json else self.quote_of(model) if model else ""
        if model and quote and isinstance(value, str) and not self._document.is_json:
            by_need = needs_quotes(self._text[model.start + 1 : model.end - 1], in_flow=in_flow)
            quote = "" if by_need and not needs_quotes(value, in_flow=in_flow) else quote
        return scalar(value, quote, in_flow=in_flow)

    def _model(self, key: str | None, value: Any, shape: Shape, like: Entry | None) -> Node | None:
        kind = kind_of(value)
        fits = like and like.value.kind is kind and (like.value.entries or kind is Kind.SCALAR)
        if like and fits and (key is None or kind is Kind.SCALAR or shape.key(like.key) == key):
            return like.value
        if key is None or kind is Kind.SCALAR:
            return None
        if shape.below(key).inner and isinstance(value, list):
            return self._examples.get(("steps", kind))
        return self._examples.get((normalize_key(key), kind)) if key != "branches" else None

    def _suits_one_line(self, key: str | None, value: Any) -> bool:
        """Whether a map or a list that has no model is written in brackets."""
        if not any(each.flow for each in self._collections):
            return False
        if key in ("variables", "conditions"):
            return False
        return not any(isinstance(item, dict) for _, item in _members(value))

    @cached_property
    def _entries(self) -> list[Entry]:
        """Each entry that holds a map or a list with something in it, the outermost first."""
        found, waiting = [], deque([self._document.root])
        while waiting:
            inner = [each for each in waiting.popleft().entries if each.value.entries]
            found += inner
            waiting += (each.value for each in inner)
        return found

    @cached_property
    def _collections(self) -> list[Node]:
        return [each.value for each in self._entries]

    @cached_property
    def _examples(self) -> dict[tuple[str, Kind], Node]:
        return {(normalize_key(e.key), e.value.kind): e.value for e in reversed(self._entries)}

    @cached_property
    def _spreads(self) -> bool:
        """Whether the file gives every value in brackets a line of its own."""
        nodes = [node for node in (self._document.root, *self._collections) if node.flow]
        return bool(nodes) and all(
            begins_line(self._text, n.entries[0].start) for n in nodes if n.entries
        )

    def _step(self, kind: Kind) -> str | None:
        """How much further than its key the first map or list with lines of its own is indented."""
        for each in self._entries:
            first = each.value.entries[0].start
            if each.key and each.value.kind is kind and begins_line(self._text, first):
                return margin(self._text, first)[len(margin(self._text, each.start)) :]
        return None

    @cached_property
    def _indent(self) -> str:
        return self._step(Kind.MAP) or self._step(Kind.LIST) or "  "

    @cached_property
    def _list_indent(self) -> str:
        return self._indent if (found := self._step(Kind.LIST)) is None else found

    @cached_property
    def _dash_gap(self) -> str:
        lists = (each for each in self._collections if each.kind is Kind.LIST and not each.flow)
        gaps = (self._text[n.entries[0].head_end : n.entries[0].value.start] for n in lists)
        return next((gap for gap in gaps if gap and not gap.strip(" ")), " ")


def _ordered(value: Any, model: Node | None, shape: Shape) -> list[tuple[str | None, Any]]:
    """The members of a value. An element has those that it shares with its model in that order."""
    members = _members(value)
    order = [shape.key(each.key) for each in model.entries] if model and shape.inner else []
    shared = iter(
        sorted((m for m in members if m[0] in order), key=lambda m: order.index(str(m[0])))
    )
    return [next(shared) if each[0] in order else each for each in members]


def _members(value: Any) -> list[tuple[str | None, Any]]:
    return list(value.items()) if isinstance(value, dict) else [(None, item) for item in value]
