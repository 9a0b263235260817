"""What a handler takes and gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Call:
    parameters: dict[str, Any]
    job_id: str
    station: str
    step: str
    action: str
    variables: Mapping[str, Any]
    """A read-only copy of the chart's, as they were when the handler started."""
    key: str
    """The same if this is run again after a crash; new for a retry, a repeat or a later visit."""


Handler = Callable[[Call], dict[str, Any] | None]
