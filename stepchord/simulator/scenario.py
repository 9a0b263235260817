"""A scenario's cases: what happens to a job, and what is expected of it. Times are in seconds."""

from dataclasses import dataclass, field
from typing import Any

from graph.job.inputs import Advance, EquipmentHold
from graph.job.lifecycle import Method, Outcome, State

ANY = "*"
"""The key of the responses for every action that has none of its own."""


@dataclass(frozen=True, slots=True)
class Response:
    data: Any = None
    delay: float = 0
    error: str = ""
    silent: bool = False


Responses = dict[str, tuple[Response, ...]]
"""The responses to successive starts, by an action's name or type. The last one repeats."""


@dataclass(frozen=True, slots=True)
class ScriptedInput:
    """What the equipment, an operator or the MES does unasked, and when."""

    at: float | None = None
    after_command: str = ""
    after_step: str = ""
    nth: int | None = None
    delay: float = 0
    event: str = ""
    data: Any = None
    error: str = ""
    signal: dict[str, Any] | None = None
    call: Method | None = None
    hold: EquipmentHold | None = None
    advance: Advance | None = None
    skip: str = ""
    """The name of the held action."""
    every: float = 0
    lasting: float | None = None
    """For how long it is repeated. None is until the job has ended."""
    ramp: dict[str, tuple[float, float]] | None = None
    """The first and the last value of each signal that changes evenly while it is repeated."""


@dataclass(frozen=True, slots=True)
class Sent:
    """A command. In an expectation, None matches anything."""

    type: str
    at: float | None = None
    data: dict[str, Any] | None = None


@dataclass(frozen=True, slots=True)
class Expectation:
    """What must be so at the end of a case. A field that is None is not checked."""

    outcome: Outcome | None = None
    state: State | None = None
    reason: str | None = None
    refused: str | None = None
    duration: float | None = None
    variables: dict[str, Any] = field(default_factory=dict)
    steps: tuple[str, ...] | None = None
    running_at: tuple[str, ...] | None = None
    commands: tuple[Sent, ...] | None = None


@dataclass(frozen=True, slots=True)
class Case:
    parameters: dict[str, Any] = field(default_factory=dict)
    formula: dict[str, Any] = field(default_factory=dict)
    """The values that the Work Master gives. Unlike an order's, they may be locked."""
    signals: dict[str, Any] = field(default_factory=dict)
    replies: Responses = field(default_factory=dict)
    events: Responses = field(default_factory=dict)
    handlers: Responses = field(default_factory=dict)
    prompts: Responses = field(default_factory=dict)
    busy: dict[str, tuple[float, float]] = field(default_factory=dict)
    """From when until when another job owns each of these resources."""
    inputs: tuple[ScriptedInput, ...] = ()
    limit_seconds: float = 86_400
    limit_entries: int = 100_000
    expect: Expectation = Expectation()


_AFTER_A_SECOND: Responses = {ANY: (Response(delay=1),)}
DRY_RUN = Case(
    replies=_AFTER_A_SECOND, events=_AFTER_A_SECOND, handlers=_AFTER_A_SECOND, limit_seconds=3600
)
"""The case that is run without a scenario.

Its delay lets a chart that loops reach the time limit.
"""
