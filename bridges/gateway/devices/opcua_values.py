"""OPC UA's typed values, to and from plain ones."""

import math
from datetime import datetime
from typing import Any
from uuid import UUID

from asyncua import ua

from bridges.gateway.devices.device import Reading
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.templates import as_text
from bridges.gateway.values import as_boolean, as_float32, as_integer, as_number, short_float32

_Type = ua.VariantType
_INTEGERS = {
    _Type.SByte: (8, True),
    _Type.Byte: (8, False),
    _Type.Int16: (16, True),
    _Type.UInt16: (16, False),
    _Type.Int32: (32, True),
    _Type.UInt32: (32, False),
    _Type.Int64: (64, True),
    _Type.UInt64: (64, False),
}
_NOT_GOOD = 0b11 << 30
"""The bits that make a status Uncertain or Bad."""


def is_good(status: ua.StatusCode | None) -> bool:
    return status is None or not status.value & _NOT_GOOD


def status_in_words(status: ua.StatusCode) -> str:
    return f"{status.name} ({status.doc.rstrip('.')})"


def reading_of(data: ua.DataValue) -> Reading:
    """Only a value of Good quality is a value. An Uncertain one is not."""
    variant = data.Value or ua.Variant()
    type_ = "" if variant.VariantType is _Type.Null else variant.VariantType.name
    if data.StatusCode and not is_good(data.StatusCode):
        return Reading(None, status_in_words(data.StatusCode), type_)
    if isinstance(variant.Value, list):
        return Reading(_plain(variant.Value, variant.VariantType), type=f"{type_}[]")
    if (value := _plain(variant.Value, variant.VariantType)) is None:
        plain = variant.Value is None or isinstance(variant.Value, float)
        return Reading(None, "it has no value" if plain else "such a value cannot be sent", type_)
    return Reading(value, type=type_)


def _plain(value: Any, type_: ua.VariantType) -> Any:
    match value:
        case float() if not math.isfinite(value):
            return None
        case float() if type_ is _Type.Float:
            return short_float32(value)
        case bool() | int() | float() | str():
            return value
        case list():
            return [_plain(each, type_) for each in value]
        case datetime():
            return value.isoformat()
        case UUID():
            return str(value)
        case ua.LocalizedText():
            return value.Text
    return None


def typed(value: Any, type_: ua.VariantType, *, is_array: bool) -> Any:
    """A value as a tag of this type takes it. Raises `Failure` if it does not fit."""
    if is_array != isinstance(value, list):
        cause = "it takes a list" if is_array else "it takes one value"
        raise Failure(Kind.BAD_VALUE, f"the value does not fit its tag: {cause}")
    if is_array:
        return [typed(each, type_, is_array=False) for each in value]
    if type_ in _INTEGERS:
        bits, signed = _INTEGERS[type_]
        return as_integer(value, bits, signed=signed)
    match type_:
        case _Type.Boolean:
            return as_boolean(value)
        case _Type.Float:
            return as_float32(value)
        case _Type.Double:
            return float(as_number(value))
        case _Type.String:
            return as_text(value)
    raise Failure(Kind.BAD_VALUE, f"a tag of type {type_.name} cannot be written")
