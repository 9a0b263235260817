"""Turns a payload into plain JSON data within the limits, or says why it cannot."""

import codecs
import math
import re
from contextlib import suppress
from itertools import count
from typing import Any

import msgpack
import msgspec

from graph.limits import JSON_DEPTH, MESSAGE_BYTES, VARIABLE_BYTES
from graph.nesting import nests_too_deep

JSON = "application/json"
_JSON_TYPES = {"", JSON, "text/json"}
_MSGPACK_TYPES = {"application/msgpack", "application/x-msgpack", "application/vnd.msgpack"}

_INTEGERS = range(-(2**63), 2**64)
_MOST_CONTAINERS = MESSAGE_BYTES // len("{},")
"""The most objects and lists that a JSON message can have. msgpack gets the same limit.

It needs only one byte for each, where Python needs about seventy.
"""
_TOO_DEEP = f"the data is nested deeper than the limit of {JSON_DEPTH} levels"

_ZERO_DIGITS = bytes.maketrans(b"123456789", b"0" * 9)
_STRING_OR_NUMBER = re.compile(
    rb'"(?:[^"\\]|\\.)*+"?|([-+]?(?:nan|inf(?:inity)?|[0-9][0-9.e+-]*+))', re.IGNORECASE | re.DOTALL
)
_FAULT_AT_BYTE = re.compile(r"JSON is malformed: (.*) \(byte (\d+)\)")


class PayloadError(ValueError):
    """A payload cannot be read. The message names the cause."""


def media_type(content_type: str) -> str:
    """`Application/JSON; charset=utf-8` is `application/json`."""
    return content_type.partition(";")[0].strip().lower()


def is_json(content_type: str) -> bool:
    media = media_type(content_type)
    return media in _JSON_TYPES or media.endswith("+json")


def read_data(payload: bytes, content_type: str, *, nan_as_null: bool = False) -> Any:
    """The data in `payload`; None if it is empty.

    With `nan_as_null`, a number that JSON or 64 bits cannot hold is null, instead of an error.
    """
    if len(payload) > MESSAGE_BYTES:
        raise PayloadError(
            f"the message has {len(payload)} bytes; the size limit is {MESSAGE_BYTES >> 20} MiB"
        )
    if not payload:
        return None
    if is_json(content_type):
        text = payload.removeprefix(codecs.BOM_UTF8)
        if nan_as_null and len(text) <= VARIABLE_BYTES:  # No larger one could be kept.
            text = _STRING_OR_NUMBER.sub(_null_unless_plain, text)
        return _read_json(text)
    if media_type(content_type) in _MSGPACK_TYPES:
        return _read_msgpack(payload, nan_as_null)
    raise PayloadError(
        f"content type {content_type[:80]!r} cannot be read; send {JSON} or application/msgpack"
    )


def as_json(payload: bytes) -> bytes:
    """JSON for a payload of any other type: the object that it holds, else its text, else null."""
    try:
        text = payload.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        return b""
    with suppress(PayloadError):
        if text.startswith("{") and isinstance(read_data(payload, JSON), dict):
            return payload
    return msgspec.json.encode(text)


def can_read(content_type: str) -> bool:
    return is_json(content_type) or media_type(content_type) in _MSGPACK_TYPES


def _read_json(text: bytes) -> Any:
    if nests_too_deep(text):
        raise PayloadError(_TOO_DEEP)
    try:
        data = msgspec.json.decode(text)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise PayloadError(f"the payload is not valid JSON: {_json_fault(text, error)}") from None
    # The parser has refused all else that is not plain, and a shorter integer fits 64 bits.
    if b"0" * 19 in text.translate(_ZERO_DIGITS):
        _require_plain(data, [])
    return data


def _null_unless_plain(token: re.Match[bytes]) -> bytes:
    if number := token[1]:
        with suppress(ValueError):  # The parser will say what is wrong with it.
            whole = number.lstrip(b"-").isdigit()
            if not math.isfinite(float(number)) or (whole and int(number) not in _INTEGERS):
                return b"null"
    return token[0]


def _json_fault(text: bytes, error: Exception) -> str:
    try:
        text.decode()
    except UnicodeDecodeError as undecodable:
        return f"it is not UTF-8 {_position(text, undecodable.start)}"
    if found := _FAULT_AT_BYTE.fullmatch(str(error)):
        return f"{found[1]} {_position(text, int(found[2]))}"
    if "truncated" in str(error):
        return f"it ends too early {_position(text, len(text))}"
    return str(error)[:200]


def _position(text: bytes, offset: int) -> str:
    before = text[:offset].decode(errors="replace")
    line, column = before.count("\n") + 1, len(before) - before.rfind("\n")
    return f"at line {line}, column {column}"


def _read_msgpack(payload: bytes, nan_as_null: bool) -> Any:
    built = count(1)

    def counted(container: Any) -> Any:
        if next(built) > _MOST_CONTAINERS:
            raise PayloadError(
                f"the data is over the limit of {_MOST_CONTAINERS} objects and lists"
            )
        if nan_as_null:
            for key, item in container.items() if type(container) is dict else enumerate(container):
                if type(item) is float and not math.isfinite(item):
                    container[key] = None
        return container

    try:
        # A dry run first: unpacking reserves room for whatever length a header claims.
        dry_run = msgpack.Unpacker(max_buffer_size=len(payload))
        dry_run.feed(payload)
        dry_run.skip()
        data = msgpack.unpackb(payload, object_hook=counted, list_hook=counted)
    except PayloadError:
        raise
    except msgpack.StackError:
        raise PayloadError(_TOO_DEEP) from None
    except (msgpack.UnpackException, ValueError, OverflowError) as error:
        cause = str(error) or "it holds an unknown type byte"
        raise PayloadError(f"the payload is not valid msgpack: {cause}") from None
    _require_plain(data, [])
    return data


def _require_plain(value: Any, path: list[str | int]) -> None:
    """Refuses what JSON cannot represent. `path` leads from the top of the payload to `value`."""
    kind = type(value)
    if kind is dict or kind is list:
        if len(path) >= JSON_DEPTH:
            raise PayloadError(_TOO_DEEP)
        if kind is dict and not all(type(key) is str for key in value):
            raise _not_plain(path, "has a key that is not text")
        for key, item in value.items() if kind is dict else enumerate(value):
            path.append(key)
            _require_plain(item, path)
            path.pop()
    elif kind is int:
        if value not in _INTEGERS:
            raise _not_plain(path, "is an integer beyond 64 bits; send it as text")
    elif kind is float:
        if not math.isfinite(value):
            raise _not_plain(path, f"is {value}, which JSON cannot hold; send null or text")
    elif value is not None and kind is not str and kind is not bool:
        raise _not_plain(path, "is binary or an extension type; send it as text")


def _not_plain(path: list[str | int], fault: str) -> PayloadError:
    where = "".join(f"[{key}]" if isinstance(key, int) else f".{key[:40]}" for key in path)
    return PayloadError(f"payload{where} {fault}")
