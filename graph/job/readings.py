"""A signal's readings: when each was taken, and whether it is good by the signal's declaration."""

import math
import re
from collections.abc import Mapping
from typing import Any

import msgspec

from graph.chart.recipe import DeclaredSignal, FieldType
from graph.clock import milliseconds
from graph.job.inputs import Signal
from graph.names import clip, fold

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LONGEST_NUMBER = 64
_BOOLEANS = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}


def renewed(read_at: Mapping[str, int], signal: Signal, now: int) -> dict[str, int]:
    """The time of each signal's last reading, once this message has been taken at a steady time.

    Messages come in order, so a reading is never older than the one before it.
    """
    keys = map(fold, signal.values)
    if signal.age_ms is None:
        undated = set(keys)
        return {key: at for key, at in read_at.items() if key not in undated}
    at = now - signal.age_ms
    return {**read_at, **{key: max(at, read_at.get(key, at)) for key in keys}}


def expiry(declared: DeclaredSignal, read_at: int | None) -> int | None:
    """The first steady time at which a reading is too old, or None if it never will be."""
    if not declared.max_age_seconds:
        return None
    return 0 if read_at is None else read_at + milliseconds(declared.max_age_seconds) + 1


def good_value(declared: DeclaredSignal, sent: Any) -> Any:
    """The value that a reading stands for, or None if it is of another type or out of range."""
    low, high = declared.min, declared.max
    if declared.type is FieldType.STRING:
        return sent if isinstance(sent, str) else None
    if declared.type is FieldType.BOOLEAN:
        return _boolean(sent)
    if declared.type is None and low is None and high is None:
        return sent
    number = _number(sent)
    if number is None or (low is not None and number < low) or (high is not None and number > high):
        return None
    if declared.type is FieldType.INTEGER:
        return int(number) if number == int(number) and abs(number) < 2**63 else None
    return number


def fault_of(declared: DeclaredSignal, sent: Any, read_at: int | None) -> str:
    """Why a signal is unknown, given that it is, in words that can follow its name and a colon."""
    if sent is None:
        return "its last reading is null"
    if good_value(declared, sent) is not None:
        if read_at is None:
            return "the age of its last reading is not known"
        return f"its last reading is more than {declared.max_age_seconds:g} s old"
    shown = clip(msgspec.json.encode(sent).decode(), _LONGEST_NUMBER)
    number = None if declared.type in (FieldType.STRING, FieldType.BOOLEAN) else _number(sent)
    if number is not None and declared.min is not None and number < declared.min:
        return f"its last reading, {shown}, is below {declared.min:g}"
    if number is not None and declared.max is not None and number > declared.max:
        return f"its last reading, {shown}, is above {declared.max:g}"
    return f"its last reading, {shown}, is not of type {declared.type or FieldType.NUMBER}"


def _boolean(sent: Any) -> bool | None:
    if isinstance(sent, str):
        return _BOOLEANS.get(sent.strip().lower())
    return bool(sent) if sent in (0, 1) else None


def _number(sent: Any) -> float | None:
    if isinstance(sent, str) and len(sent) <= _LONGEST_NUMBER and _NUMBER.fullmatch(sent.strip()):
        sent = int(sent) if sent.strip().lstrip("+-").isdigit() else float(sent)
    return sent if type(sent) in (int, float) and math.isfinite(sent) else None
