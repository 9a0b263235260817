"""Strict JSON, with a line for each fault."""

import json
import re
from typing import Any

from graph.limits import JSON_DEPTH
from recipes.text.values import (
    TOO_DEEP,
    TextError,
    add_key,
    advice_on_pasting,
    unquoted,
    whole_characters,
)

_JSON_TOKEN = re.compile(r'("[^"\\]*+(?:\\.[^"\\]*+)*+"?)(\s*:)?|[\[\]{}]|[-+.\w]+')


def read_json(text: str) -> Any:
    """Parse JSON.

    A pass over the tokens first finds what Python would accept, such as a key twice.
    """
    keys: list[set[str]] = []
    for token in _JSON_TOKEN.finditer(text):
        try:
            _check_token(token, keys)
        except TextError as fault:
            raise TextError(fault.cause, text.count("\n", 0, token.start()) + 1) from None
        except (json.JSONDecodeError, IndexError):
            break
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}"
        raise TextError(cause + _advice(text, error.pos), error.lineno) from None


def _advice(text: str, position: int) -> str:
    before, rest = text[:position].rstrip(), text[position:]
    # Python points at the bracket, or from 3.13 at the comma before it.
    if re.match(r",\s*[\]}]", rest) or (before.endswith(",") and rest.startswith(("]", "}"))):
        return "; remove the comma after the last item"
    if rest.startswith(("//", "/*", "#")):
        return '; JSON has no comments, so use a "description", or YAML'
    if rest.startswith(("'", "\u201c", "\u201d", "\u201e")):
        return "; use straight double quotes"
    return advice_on_pasting(rest[:3])


def _check_token(token: re.Match[str], keys: list[set[str]]) -> None:
    if token[1]:
        text = whole_characters(json.loads(token[1]))
        if token[2]:
            add_key(keys[-1], text)
    elif token[0] in "[{":
        keys.append(set())
        if len(keys) > JSON_DEPTH:
            raise TextError(TOO_DEEP)
    elif token[0] in "]}":
        keys.pop()
    else:
        unquoted({"NaN": ".nan", "Infinity": ".inf", "-Infinity": "-.inf"}.get(token[0], token[0]))
