"""Users' names and text: how they are compared, and how they are quoted in messages."""

import json
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

LONGEST_QUOTE = 80
_JOINERS = "\u200c\u200d"


def fold(name: str) -> str:
    """The spelling under which a name is looked up: names ignore letter case."""
    return name.casefold()


def is_shown(character: str) -> bool:
    """Whether a character may be printed as it is, and need not be escaped.

    The two joiners are invisible, but Persian and Indic words are misspelt without them.
    """
    return character.isprintable() or character in _JOINERS


def quote(text: str) -> str:
    """The text in double quotes, on one printable line, shortened if it is long."""
    if len(text) > LONGEST_QUOTE:
        text = text[: LONGEST_QUOTE - 3] + "..."
    shown = (c if is_shown(c) and c not in '"\\' else json.dumps(c)[1:-1] for c in text)
    return '"' + "".join(shown) + '"'


def clip(text: str, most: int) -> str:
    """The text, or its first `most` characters and an ellipsis."""
    return text if len(text) <= most else text[:most] + "…"


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known name, or nothing if none is near."""
    spellings = {each[:LONGEST_QUOTE].casefold(): each for each in known}
    wanted = name[:LONGEST_QUOTE].casefold()

    def likeness(candidate: str) -> tuple[float, int]:
        matcher = SequenceMatcher(None, candidate, wanted)
        return matcher.ratio(), matcher.find_longest_match().size

    near = get_close_matches(wanted, spellings)
    return f"; did you mean {quote(spellings[max(near, key=likeness)])}?" if near else ""
