"""What an operator gives with a verb, checked before it comes near a job."""

import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Any

from bridges.mqtt.payload import JSON, PayloadError, read_data
from graph import limits
from graph.clock import wall_time
from graph.job.lifecycle import invalid_request
from graph.job.values import require_room
from graph.names import quote, suggest

BREAKPOINTS = 1_000
_DAY_MS = 86_400_000


def checked(verb: str, given: object, takes: Mapping[str, bool]) -> dict[str, Any]:
    """Check a verb's arguments, and return them. `takes` says whether each one is required."""
    if not isinstance(given, dict):
        raise invalid_request(f"the arguments of {verb} must be an object")
    for name in map(str, given):
        if name not in takes:
            raise invalid_request(f"{verb} takes no argument {quote(name)}{suggest(name, takes)}")
    for name, required in takes.items():
        if required and name not in given:
            raise invalid_request(f"{verb} needs the argument {quote(name)}")
    return {name: _READERS[name](name, value) for name, value in given.items()}


def text(what: str, value: object, longest: int = limits.ID_CHARACTERS) -> str:
    if not isinstance(value, str):
        raise invalid_request(f"{what} must be text")
    if len(value) > longest:
        raise invalid_request(f"{what} is longer than the limit of {longest} characters")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise invalid_request(f"{what} is not valid Unicode text") from None
    return value


def name_in(what: str, value: object) -> str:
    if not (name := text(what, value)).strip():
        raise invalid_request(f"{what} must not be empty")
    return name


def moment(what: str, value: str, *, whole_day: bool = False) -> int | None:
    """The wall time of a date or a time in ISO 8601, or None for empty text.

    It is in UTC unless it has an offset. With `whole_day`, a date means the end of that day.
    """
    if not value:
        return None
    with suppress(ValueError):
        midnight = datetime.combine(date.fromisoformat(value), time(), UTC)
        return wall_time(midnight) + whole_day * _DAY_MS
    try:
        read = datetime.fromisoformat(value)
    except ValueError:
        message = f"{what} must be such as 2026-03-31 or 2026-03-31T14:00, not {quote(value)}"
        raise invalid_request(message) from None
    return wall_time(read if read.tzinfo else read.replace(tzinfo=UTC))


def search_terms(find: str, since: str, until: str) -> dict[str, Any]:
    """What a person typed for a search, as `history` takes it."""
    first, last = moment("since", since), moment("until", until, whole_day=True)
    if first is not None and last is not None and first >= last:
        raise invalid_request("since must be earlier than until")
    return {"text": text("the text to find", find).strip(), "since": first, "until": last}


def _plain(what: str, value: object) -> Any:
    """Check a value by the rules that apply to the equipment's data."""
    try:
        encoded = json.dumps(value, allow_nan=False, ensure_ascii=False).encode()
        require_room(len(encoded))
        return read_data(encoded, JSON)
    except RecursionError:
        raise invalid_request(f"{what} is nested deeper than {limits.JSON_DEPTH} levels") from None
    except PayloadError as error:
        raise invalid_request(f"{what} cannot be taken: {error}") from None
    except (TypeError, ValueError):
        message = f"{what} must be plain JSON: finite numbers and valid Unicode text"
        raise invalid_request(message) from None


def _fields(what: str, value: object) -> Any:
    if not isinstance(value, dict):
        raise invalid_request(f"{what} must be an object, with a value for each field")
    return _plain(what, value)


def _flag(what: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise invalid_request(f"{what} must be true or false")
    return value


def _remark(what: str, value: object) -> str:
    return text(what, value, limits.COMMENT_CHARACTERS)


def _steps(what: str, value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > BREAKPOINTS:
        raise invalid_request(f"{what} must be a list of at most {BREAKPOINTS} names of steps")
    return tuple(dict.fromkeys(_remark("a step's name", each) for each in value))


_READERS: dict[str, Any] = {
    "comment": _remark,
    "reason": _remark,
    "attempt": name_in,
    "visit": name_in,
    "name": name_in,
    "scope": text,
    "step": _remark,
    "to": _remark,
    "typed": _flag,
    "steps": _steps,
    "value": _plain,
    "values": _fields,
}
