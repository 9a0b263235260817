"""Whether the processes that a station needs are alive."""

from collections.abc import Sequence
from dataclasses import dataclass

from store.monitoring.presence import Presence

ABSENT = {
    "worker": "No worker serves this station",
    "sweeper": "No sweeper is running, so timers and timeouts do not fire",
    "mes": "No MES bridge serves this station",
    "equipment": "No equipment bridge serves this station",
    "publisher": "No publisher serves this station",
}
_ROLES = {"sweeper": "beat"}


@dataclass(frozen=True, slots=True)
class Health:
    worker: bool
    sweeper: bool
    mes: bool
    equipment: bool
    publisher: bool
    problems: tuple[str, ...]
    """A sentence for each of these processes that is not alive."""


def health_of(station: str, alive: Sequence[Presence]) -> Health:
    roles = {process.role for process in alive if process.serves(station)}
    present = {name: _ROLES.get(name, name) in roles for name in ABSENT}
    problems = tuple(sentence for name, sentence in ABSENT.items() if not present[name])
    return Health(**present, problems=problems)
