"""Comparing what happened in a case with what was expected."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from graph.clock import milliseconds
from graph.names import fold
from stepchord.simulator.scenario import Case, Sent
from stepchord.simulator.simulation import Record

T = TypeVar("T")


def failures(case: Case, record: Record) -> list[str]:
    """A sentence for each expectation that was not met."""
    return [f"{key}: expected {wanted}, but {found}" for key, wanted, found in _gaps(case, record)]


def _gaps(case: Case, record: Record) -> Iterator[tuple[str, str, str]]:
    expect = case.expect
    if record.overran:
        found = f"there were more by {record.duration:.15g} s; raise it, or give the loop a delay"
        yield "limit_entries", f"at most {case.limit_entries} journal entries", found
    if expect.refused and not any(expect.refused in each for each in record.refusals):
        yield "refused", f"a refusal with {_show(expect.refused)}", "there was none"
    for refusal in record.refusals:
        if not expect.refused or expect.refused not in refusal:
            yield "refused", "no such refusal", refusal
    if expect.outcome and expect.outcome != record.outcome:
        found = f"it was {record.outcome}" if record.outcome else "the job did not end"
        yield "outcome", expect.outcome, found + (f" ({record.reason})" if record.reason else "")
    if expect.state and expect.state != record.state:
        yield "state", expect.state, f"it was {record.state or 'never accepted'}"
    if expect.reason and expect.reason not in record.reason:
        yield "reason", f"it to contain {_show(expect.reason)}", f"it was {_show(record.reason)}"
    if expect.duration is not None:
        wanted = f"{expect.duration:.15g} s"
        if not record.outcome:
            yield "duration", wanted, "the job did not end"
        elif not _same_time(expect.duration, record.duration):
            yield "duration", wanted, f"it was {record.duration:.15g} s"
    variables = {fold(name): value for name, value in record.variables.items()}
    for name, value in expect.variables.items():
        if not _same(value, actual := variables.get(fold(name))):
            yield f"variables.{name}", _show(value), f"it was {_show(actual)}"
    running = expect.running_at
    if running is not None and sorted(map(fold, running)) != sorted(map(fold, record.running_at)):
        yield "running_at", _show(running), f"it was {_show(record.running_at)}"
    if expect.steps is not None:
        yield from _first_gap("steps", expect.steps, record.steps, lambda a, b: fold(a) == fold(b))
    if expect.commands is not None:
        yield from _first_gap("commands", expect.commands, record.commands, _is_command)


def _first_gap(
    key: str, wanted: Sequence[T], found: Sequence[T], matches: Callable[[T, T], bool]
) -> Iterator[tuple[str, str, str]]:
    common = min(len(wanted), len(found))
    index = next((i for i in range(common) if not matches(wanted[i], found[i])), common)
    if index < max(len(wanted), len(found)):
        yield (
            f"{key}[{index}]",
            _show(wanted[index]) if index < len(wanted) else "no more",
            f"it was {_show(found[index])}" if index < len(found) else "there were no more",
        )


def _is_command(wanted: Sent, sent: Sent) -> bool:
    return (
        wanted.type == sent.type
        and (wanted.at is None or _same_time(wanted.at, sent.at or 0))
        and (wanted.data is None or _same(wanted.data, sent.data))
    )


def _same_time(one: float, other: float) -> bool:
    return milliseconds(one) == milliseconds(other)


def _same(one: Any, other: Any) -> bool:
    """Whether two values are equal as JSON: 1 equals 1.0, but does not equal true."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(one == other) and isinstance(one, bool) == isinstance(other, bool)


def _show(value: Any) -> str:
    if isinstance(value, Sent):
        data = "" if value.data is None else f" {_show(value.data)}"
        return value.type + data + ("" if value.at is None else f" at {value.at:.15g} s")
    return "unknown" if value is None else json.dumps(value, ensure_ascii=False)
