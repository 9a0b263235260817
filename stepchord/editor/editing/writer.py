"""Bringing a text into line with its changed data, by splicing in only what differs."""

import json
import re
from difflib import SequenceMatcher
from typing import Any

from graph.names import quote
from stepchord.editor.editing.document import Document
from stepchord.editor.editing.draft import DraftList, DraftMap, same
from stepchord.editor.editing.edits import EditRefused
from stepchord.editor.editing.keys import FREE, RECIPE, Shape
from stepchord.editor.editing.scalars import reworded, scalar
from stepchord.editor.editing.splices import (
    Slot,
    Splice,
    block_move,
    block_splices,
    flow_move,
    flow_splices,
    removals,
    spliced,
)
from stepchord.editor.editing.style import Style, kind_of
from stepchord.editor.editing.tree import (
    Entry,
    Kind,
    Node,
    after_colon,
    indentation,
    margin,
    next_line,
)

_Planned = int | tuple[str | None, Any]
"""An entry as it is to be: the index of one that stays, or the key and the value of a new one."""


class Writer:
    def __init__(self, document: Document) -> None:
        self._document, self._style = document, Style(document)
        self._text = document.text.removesuffix("\n") + "\n"
        self._splices: list[Splice] = []
        self._anchored: dict[str, Any] = {}
        """The new value of each anchor that has changed."""

    def write(self, data: dict[str, Any], around: dict[str, Any]) -> str:
        """The document's text, changed so that it holds this recipe, with this around it."""
        if around:
            self._change_map(self._document.root, self._document.around, around, FREE)
        self._change_map(self._document.recipe, self._document.data, data, RECIPE)
        if self._document.text.endswith("\n"):
            return spliced(self._text, self._splices)
        return self._without_final_newline()

    def _without_final_newline(self) -> str:
        """The last text under `|` or `>` has no line feed in such a file, and must not gain one."""
        text, last = self._text, self._document.root
        while last.entries and not last.flow:
            last = last.entries[-1].value
        is_followed = any(each.start == len(text) for each in self._splices)
        is_changed = any(each.start <= last.start < each.end for each in self._splices)
        header = re.compile(r"[|>](\+?)(?!\d?-)").match(text, last.start)
        if header and last.end == len(text) - 1 and is_followed and not is_changed:
            self._splices.append(Splice(*header.span(1), "-"))
        return spliced(text, self._splices).removesuffix("\n")

    def _change(self, owner: Node, entry: Entry, old: Any, new: Any, shape: Shape) -> None:
        """Change the value of an entry. `shape` is that of its owner."""
        node = entry.value
        if same(old, new):
            return
        if node.kind is Kind.ALIAS:
            if node.anchor in self._anchored and same(self._anchored[node.anchor], new):
                return
        elif node.anchor:
            self._anchored[node.anchor] = new
        key = shape.key(entry.key) if owner.kind is Kind.MAP else None
        inner = shape if key is None else shape.below(key)
        if node.kind is not kind_of(new) or node.start == node.end:
            self._replace(owner, entry, key, new, shape)
        elif node.kind is Kind.SCALAR:
            self._change_scalar(node, old, new, in_flow=owner.flow)
        elif not node.entries or not (new or node.flow):
            self._replace(owner, entry, key, new, shape)
        elif node.kind is Kind.MAP:
            self._change_map(node, old, new, inner)
        else:
            self._change_list(node, old, new, inner)

    def _change_scalar(self, node: Node, old: Any, new: Any, *, in_flow: bool) -> None:
        before, written = self._text[node.start : node.end], None
        if "\n" in before and isinstance(old, str) and isinstance(new, str):
            written = reworded(before, old, new, in_flow=in_flow)
        if written is None:
            mark = '"' if self._document.is_json else self._style.quote_of(node)
            written = scalar(new, mark, in_flow=in_flow)
            if before[0] in "|>" and "#" in (header := before.partition("\n")[0]):
                written += header.lstrip("|>+-123456789")
        self._splices.append(Splice(node.start, node.end, written))

    def _replace(self, owner: Node, entry: Entry, key: str | None, new: Any, shape: Shape) -> None:
        """Write a value anew, where nothing of the old one can stay."""
        text, node = self._text, entry.value
        start = entry.head_end if key is None else after_colon(text, entry.head_end)
        if owner.flow:
            written = self._style.flow_value(key, new, shape, None, indentation(text, entry.start))
            written = written if key is None else f":{self._style.space}{written}"
            self._splices.append(Splice(entry.head_end, node.end, written))
            return
        written = self._style.block_value(key, new, shape, None, margin(text, entry.start))
        end_of_line = next_line(text, start) - 1
        if node.entries and not node.flow and node.start > end_of_line:
            self._splices += removals(text, list(node.entries), node)
            rest = start
        else:
            rest, end_of_line = node.end, next_line(text, node.end) - 1
        if written.startswith("\n"):  # A comment stays on the line of its key.
            self._splices += [Splice(start, rest), Splice(end_of_line, end_of_line, written)]
        else:
            self._splices.append(Splice(start, rest, written))

    def _change_map(
        self, node: Node, old: dict[str, Any], new: dict[str, Any], shape: Shape
    ) -> None:
        renamed = new.renamed if isinstance(new, DraftMap) else {}
        keys = shape.keys(each.key for each in node.entries)
        plan: list[_Planned] = []
        for index, (key, entry) in enumerate(zip(keys, node.entries, strict=True)):
            if key not in old or renamed.get(key, key) in new:  # `<<` is no key of the data.
                plan.append(index)
            if key in renamed:
                written = self._style.key(renamed[key], shape, entry, in_flow=node.flow)
                self._splices.append(Splice(entry.start, entry.head_end, written))
            if key in old and renamed.get(key, key) in new:
                self._change(node, entry, old[key], new[renamed.get(key, key)], shape)
        own, keys = set(keys), [renamed.get(key, key) for key in keys]
        merged = self._merged(node, shape)
        for key in old:
            if key not in new and key not in own and not merged:
                raise EditRefused(
                    f"{quote(key)} is merged in with << on line {self._line(node)}, so it cannot "
                    "be removed here. Change that in a text editor."
                )
        for key, value in new.items():
            inherited = merged if key in merged else old
            if key not in keys and not (key in inherited and same(inherited[key], value)):
                plan.insert(_place(key, plan, keys, shape), (key, value))
        self._arrange(node, plan, shape)

    def _merged(self, node: Node, shape: Shape) -> dict[str, Any]:
        """What a map now gets through `<<` from the anchors that have changed."""
        sources = [each.value for each in node.entries if each.key == "<<"]
        aliases = [*sources, *(each.value for source in sources for each in source.entries)]
        changed = [self._anchored.get(each.anchor or "") for each in reversed(aliases)]
        return {
            shape.key(k): v for each in changed if isinstance(each, dict) for k, v in each.items()
        }

    def _change_list(self, node: Node, old: list[Any], new: list[Any], shape: Shape) -> None:
        if isinstance(new, DraftList) and new.moved:
            self._splices += (flow_move if node.flow else block_move)(self._text, node, *new.moved)
            return
        origins = _origins(old, new)
        for origin, item in zip(origins, new, strict=True):
            if origin is not None:
                self._change(node, node.entries[origin], old[origin], item, shape)
        plan: list[_Planned] = [
            (None, item) if at is None else at for at, item in zip(origins, new, strict=True)
        ]
        self._arrange(node, plan, shape)

    def _arrange(self, node: Node, plan: list[_Planned], shape: Shape) -> None:
        """Add and remove entries, so that a map or a list has those that are planned."""
        if plan == list(range(len(node.entries))):
            return
        text, style = self._text, self._style
        if not node.entries:
            data = dict(each for each in plan if isinstance(each, tuple))
            self._splices.append(Splice(node.start, node.end, style.flow(data, shape, None, "")))
            return
        own_lines = not node.flow or style.has_line_each(node)
        last = node.entries[-1].start
        indent = margin(text, last) if own_lines else indentation(text, last)
        write = style.flow_entry if node.flow else style.block_entry
        like = node.entries[0]
        slots: list[Slot] = []
        for each in plan:
            if isinstance(each, int):
                like = node.entries[each]
            slots.append(each if isinstance(each, int) else write(*each, shape, like, indent))
        if node.flow:
            lead = f"\n{indent}" if own_lines else style.space
            self._splices += flow_splices(text, node, slots, lead)
        else:
            self._splices += block_splices(text, node, slots, top=node is self._document.recipe)

    def _line(self, node: Node) -> int:
        return self._text.count("\n", 0, node.start) + 1


_SECTIONS = (
    *("$schema", "description", "parameters", "signals", "variables", "conditions", "guards"),
    *("never", "steps", "branches", "transitions", "actions"),
    *("on_start", "on_pause", "on_resume", "on_stop", "on_abort"),
)
"""The order in which the manual writes the keys of a recipe."""


def _place(key: str, plan: list[_Planned], keys: list[str], shape: Shape) -> int:
    """Where a new key goes: last, or in the recipe itself after the nearest that precedes it."""
    if shape is not RECIPE or key not in _SECTIONS:
        return len(plan)
    planned = [keys[each] if isinstance(each, int) else each[0] for each in plan]
    earlier = reversed(_SECTIONS[: _SECTIONS.index(key)])
    return next((planned.index(each) + 1 for each in earlier if each in planned), 0)


def _origins(old: list[Any], new: list[Any]) -> list[int | None]:
    """For each item of the new list, the index of the old item that it is, or None.

    A draft's maps and lists know their originals. Other items are matched by their values.
    """
    known = {id(each) for each in old if isinstance(each, dict | list)}
    drafted = isinstance(new, DraftList) and new.original is old

    def mark(item: Any) -> object:
        original = getattr(item, "original", item)
        return (
            id(original) if drafted and id(original) in known else json.dumps(item, sort_keys=True)
        )

    origins: list[int | None] = [None] * len(new)
    matcher = SequenceMatcher(None, list(map(mark, old)), list(map(mark, new)), autojunk=False)
    for _, first, last, start, end in matcher.get_opcodes():
        for before, after in zip(range(first, last), range(start, end), strict=False):
            # A new element does not take over the text and the comments of a deleted one.
            is_element = drafted and id(old[before]) in known
            if not is_element or getattr(new[after], "original", None) is old[before]:
                origins[after] = before
    return origins
