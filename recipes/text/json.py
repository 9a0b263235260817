"""Strict JSON, with a line for each fault."""

import json
import re
from typing import Any

from graph.limits import JSON_DEPTH
from recipes.text.values import TOO_DEEP, TextError, add_key, unquoted, whole_characters

_JSON_TOKEN = re.compile(r'("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[\[\]{}]|[-+.\w]+')


def read_json(text: str) -> Any:
    """The parser finds bad syntax; a pass over the tokens finds what it would let through."""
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
        raise TextError(cause, error.lineno) from None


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
