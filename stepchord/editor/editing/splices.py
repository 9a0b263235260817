"""Adding entries to a map or a list in a text, removing them, and moving them.

A comment at the end of an entry's line belongs to the entry. Comment lines above an entry may speak
of several entries, so they stay when it is removed, but they move with it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from stepchord.editor.editing.tree import (
    Entry,
    Kind,
    Node,
    begins_line,
    line_start,
    margin,
    next_line,
)

Slot = int | str
"""An entry as it is to be: the index of one that stays, or the text of one that is put in."""

_REMARK = re.compile(r"(?: *,)?([ \t]*(?:#.*)?)\n")


class Splice(NamedTuple):
    start: int
    end: int
    text: str = ""


def spliced(text: str, splices: list[Splice]) -> str:
    """The text with its splices made. Those that add at one place do so in the order given."""
    parts, at = [], 0
    for splice in sorted(splices, key=lambda each: (each.start, each.end)):
        parts += [text[at : splice.start], splice.text]
        at = max(at, splice.end)
    return "".join([*parts, text[at:]])


def block_splices(text: str, node: Node, slots: list[Slot], *, top: bool) -> Iterator[Splice]:
    """Give a block map or list these entries. The text must end with a line feed."""
    entries, indent = node.entries, margin(text, node.start)
    kept = {slot for slot in slots if isinstance(slot, int)}
    # The first entry may share the line of a dash. What replaces it must come to stand there.
    on_dash = not begins_line(text, node.start)
    apart = len(entries) > 1 and sum(_is_apart(text, e) for e in entries[1:]) * 2 >= len(entries)
    if top:
        apart = any(_is_apart(text, each) for each in entries[1:])
    if on_dash and not kept:
        yield Splice(node.start, node.end, f"\n{indent}".join(map(str, slots)))
        return
    blank, previous = "\n" if apart else "", None
    for slot in slots:
        if isinstance(slot, int):
            previous = entries[slot]
        elif previous:
            at = next_line(text, previous.end)
            yield Splice(at, at, f"{blank}{indent}{slot}\n")
        else:
            at = node.start if on_dash else line_start(text, node.start)
            yield Splice(at, at, f"{slot}\n{indent}" if on_dash else f"{indent}{slot}\n{blank}")
    if on_dash and 0 not in kept:
        first = min(kept)
        below = next_line(text, entries[first - 1].end)
        yield Splice(node.start, below + len(text[below:]) - len(text[below:].lstrip()))
        kept.update(range(first))
    gone = [each for index, each in enumerate(entries) if index not in kept]
    yield from removals(text, gone, node, top=top)


def removals(text: str, gone: list[Entry], node: Node, *, top: bool = False) -> Iterator[Splice]:
    """Remove the lines of block entries, and the blank lines that would be left over."""
    spans: list[list[int]] = []
    for entry in gone:
        parts = [(entry.start, entry.end)]
        if top and entry.value.kind is Kind.LIST and not entry.value.flow:
            parts = [(entry.start, entry.start), *((e.start, e.end) for e in entry.value.entries)]
        for first, last in parts:
            start, end = line_start(text, first), next_line(text, last)
            if spans and not text[spans[-1][1] : start].strip():
                spans[-1][1] = end
            else:
                spans.append([start, end])
    for start, end in spans:
        above, below = line_start(text, max(start - 1, 0)), next_line(text, end)
        is_last = end > node.end
        if start > node.start and not text[above:start].strip():
            start = above if is_last or not text[end:below].strip() else start
        elif start <= node.start and not is_last and not text[end:below].strip():
            end = below
        yield Splice(start, end)


def block_move(text: str, node: Node, index: int, to: int) -> Iterator[Splice]:
    """Move an item of a block list. The blank lines between the items stay where they are."""
    spans = [(_comments_above(text, e), next_line(text, e.end) - 1) for e in node.entries]
    return _moved(text, spans, index, to)


def flow_move(text: str, node: Node, index: int, to: int) -> Iterator[Splice]:
    """Move an item of a list in brackets. If each item ends a line, its comment there moves too."""
    yield from _moved(text, [(each.start, each.end) for each in node.entries], index, to)
    ends = [found for each in node.entries if (found := _REMARK.match(text, each.end))]
    if len(ends) == len(node.entries):
        yield from _moved(text, [each.span(1) for each in ends], index, to)


def _moved(text: str, spans: list[tuple[int, int]], index: int, to: int) -> Iterator[Splice]:
    items = [text[start:end] for start, end in spans]
    items.insert(to, items.pop(index))
    return (Splice(*span, item) for span, item in zip(spans, items, strict=True))


def _comments_above(text: str, entry: Entry) -> int:
    """Where the comment lines start that stand right above an entry, or else the entry."""
    start, indent = entry.start, margin(text, entry.start)
    while begins_line(text, start) and (line := line_start(text, start)):
        above = line_start(text, line - 1)
        if not text.startswith(indent + "#", above):
            break
        start = above + len(indent)
    return start


def _is_apart(text: str, entry: Entry) -> bool:
    """Whether a blank line stands above an entry and its comments."""
    line = line_start(text, _comments_above(text, entry))
    return not text[line_start(text, line - 1) : line].strip()


@dataclass(slots=True)
class _Gap:
    """What stands between two entries in brackets, or between an entry and a bracket."""

    start: int
    end: int
    comma: bool
    remark: str
    """The comment on the line of the entry before."""
    lead: str
    """The white space and the comment lines that lead to the entry after."""


def _gap(text: str, start: int, end: int) -> _Gap:
    written = text[start:end]
    bare = re.sub(r"(#.*)|,", lambda found: found[1] or "", written)
    first, newline, rest = bare.partition("\n")
    remark, lead = (first.rstrip(), newline + rest) if newline else ("", first)
    return _Gap(start, end, bare != written, remark, lead)


def flow_splices(text: str, node: Node, slots: list[Slot], lead: str) -> Iterator[Splice]:
    """Give a map or a list in brackets these entries. `lead` is put before each new one."""
    edges = [node.start + 1, *(at for e in node.entries for at in (e.start, e.end)), node.end - 1]
    gaps = [_gap(text, *edges[index : index + 2]) for index in range(0, len(edges), 2)]
    count = len(node.entries)
    ends = [
        (-1, -1),
        *((n, s) for n, s in enumerate(slots) if isinstance(s, int)),
        (len(slots), count),
    ]
    for (first, before), (last, after) in pairwise(ends):
        added = [str(each) for each in slots[first + 1 : last]]
        if not added and after == before + 1:
            continue
        between = gaps[before + 1 : after + 1]
        leads = [*(lead for _ in added), _joined_lead(between, closing=after == count)]
        if before < 0 and "#" not in "".join(leads) and (added or after < count):
            leads[0] = gaps[0].lead
            if added and after == 0:
                leads[-1] = lead
        written, remark = "", between[0].remark
        for number, (space, entry) in enumerate(zip(leads, [*added, ""], strict=True)):
            closes = after == count and not entry
            comma = (number > 0 or before >= 0) and (not closes or gaps[-1].comma)
            if remark and not space.startswith("\n"):
                space = "\n" + margin(text, node.entries[0].start)
            written += "," * comma + remark + space + entry
            remark = ""
        yield Splice(between[0].start, between[-1].end, written)


def _joined_lead(gaps: list[_Gap], *, closing: bool) -> str:
    """The lead of what follows some removed entries. It has their comment lines and line break."""
    comments = "".join(gap.lead.rpartition("\n")[0] for gap in gaps[:-1] if "#" in gap.lead)
    lead = gaps[-1].lead
    if "\n" not in lead and (comments or not closing):
        broken = (gap.lead[gap.lead.rfind("\n") :] for gap in gaps if "\n" in gap.lead)
        lead = next(broken, lead)
    return comments + lead
