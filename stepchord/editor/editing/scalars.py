"""Writing one text, number, boolean or null, so that the reader gives it back."""

import json
import re
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

from recipes.text.values import TextError, unquoted
from recipes.text.yaml import read_yaml

_SYNTAX = re.compile(r"""^[-?:,\[\]{}#&*!|>'"%@`\s]|:\s|\s#|[:\s]$|^<<$|^\.\.\.""")
_FLOW_SYNTAX = re.compile(r"[,\[\]{}]")
# Our reader takes these as text, but a reader of YAML 1.1 does not.
_DOUBTFUL = re.compile(r"yes|no|on|off|[-+]?[0-9][-0-9_:.]*", re.IGNORECASE)


def needs_quotes(text: str, *, in_flow: bool) -> bool:
    if not text.isprintable() or _SYNTAX.search(text) or _DOUBTFUL.fullmatch(text):
        return True
    try:
        return not isinstance(unquoted(text), str) or bool(in_flow and _FLOW_SYNTAX.search(text))
    except TextError:
        return True


def scalar(value: Any, quote: str, *, in_flow: bool) -> str:
    """A value on one line. Text gets the `quote` mark, or with none given only what it needs."""
    if not isinstance(value, str):
        return json.dumps(value)
    if not quote and not needs_quotes(value, in_flow=in_flow):
        return value
    quote = "'" if quote == "'" and value.isprintable() else '"'
    return quote + _escaped(value, quote) + quote


def _escaped(text: str, quote: str) -> str:
    if quote == '"':
        return "".join(
            c if c.isprintable() and c not in '"\\' else json.dumps(c)[1:-1] for c in text
        )
    return text.replace("'", "''") if quote else text


def reworded(written: str, old: str, new: str, *, in_flow: bool) -> str | None:
    """A YAML text of several lines with only its changed words replaced, if that can be done."""
    if written[0] in "|>":
        begin, quote = len(written) - len(written.partition("\n")[2].lstrip()), ""
    else:
        quote = written[0] if written[0] in "'\"" else ""
        begin = len(quote)
    source, before, after = (
        re.split(r"(\s+)", each.strip())
        for each in (written[begin : len(written) - len(quote)], old, new)
    )
    if len(source) != len(before):
        return None
    indent = min(re.findall(r"\n( *)\S", written), key=len, default="")
    words: list[str] = []
    for change, first, last, start, end in SequenceMatcher(None, before, after).get_opcodes():
        if change == "equal":
            words += source[first:last]
            continue
        for word in after[start:end]:
            if "\n" in word:  # Except under `|`, a single line break is read as a space.
                words.append("\n" * (word.count("\n") + (written[0] != "|")) + indent)
            else:
                words.append(_escaped(word, quote))
    head = written[:begin]
    heads = [head]
    if written[0] in "|>":
        heads.append(head[0] + ("" if new.endswith("\n") else "-") + head[1:].lstrip("+-"))
    for candidate in (each + "".join(words) + quote for each in heads):
        with suppress(TextError):
            alone = f"{{key: {candidate}}}" if in_flow else f"key: {candidate}\n"
            if read_yaml(alone, []) == {"key": new}:
                return candidate
    return None
