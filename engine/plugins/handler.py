"""What a handler takes and gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Call:
    """What a handler is given when a `call` action runs it."""

    parameters: dict[str, Any]
    job_id: str
    station: str
    step: str
    action: str
    variables: Mapping[str, Any]
    """A read-only copy of the chart's variables, as they were when the handler started."""
    key: str
    """An id for this run of the handler.

    It is the same if the handler is run again after a crash. It is new for a retry, a repeat or a
    later visit.
    """


Handler = Callable[[Call], dict[str, Any] | None]
