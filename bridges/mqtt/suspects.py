"""Which messages may make the broker hang up, or fall silent.

A broker need not say which message it minded. So all that it had not acknowledged when a link was
lost are *suspects*, and so is what resembles them. Being a suspect only decides how a message is
sent: see `trials`. This is remembered for as long as the process lives, across a client's links.
"""

import time
from collections.abc import Collection
from functools import lru_cache
from typing import Any

from bridges.mqtt.message import Parcel

_REFUSED_SECONDS = 10.0
"""For this long, the very message that failed its trial is refused without another."""
_CLEARED_SECONDS = 5.0
"""A message that passes may only look like the guilty one, which would then be close behind it."""
_MOST_REMEMBERED = 1_000


class Suspects:
    def __init__(self) -> None:
        self._lookalikes: dict[tuple[str, int], float] = {}
        """Topics and sizes, each with the monotonic time at which the suspicion ends."""
        self._topics: dict[str, bool] = {}
        """Whether a topic is suspected. It is not, once the broker has taken a message on it."""
        self._folders: dict[str, bool] = {}
        """Where a message has failed. A rule that forbids one topic often forbids its siblings."""
        self._largest_lost = self._largest_taken = 0
        self._refusals: dict[tuple[str, bytes, int], tuple[str, float]] = {}

    def include(self, parcel: Parcel) -> bool:
        if not self._largest_lost:
            return False
        return (
            self._largest_taken < min(parcel.size, self._largest_lost)
            or self._topics.get(parcel.topic, parcel.folder in self._folders)
            or self._lookalikes.get((parcel.topic, parcel.size), 0) > time.monotonic()
        )

    def recent_refusal(self, parcel: Parcel) -> str:
        cause, until = self._refusals.get(_identity(parcel), ("", 0)) if self._refusals else ("", 0)
        return cause if until > time.monotonic() else ""

    def note_lost(self, parcels: Collection[Parcel]) -> None:
        for parcel in parcels:
            self._suspect(parcel)
            self._largest_taken = 0  # The broker may have come back with a lower limit.

    def note_failed(self, parcel: Parcel, cause: str) -> None:
        self._suspect(parcel)
        _remember(self._folders, parcel.folder, True)
        _remember(self._refusals, _identity(parcel), (cause, time.monotonic() + _REFUSED_SECONDS))

    def note_answered(self, parcel: Parcel) -> None:
        """The broker has taken a message, or has refused it in a way that harms no other."""
        if not self._largest_lost:
            return
        self._largest_taken = max(self._largest_taken, parcel.size)
        if parcel.topic in self._topics or parcel.folder in self._folders:
            _remember(self._topics, parcel.topic, False)
        if until := self._lookalikes.get(key := (parcel.topic, parcel.size)):
            self._lookalikes[key] = min(until, time.monotonic() + _CLEARED_SECONDS)

    def _suspect(self, parcel: Parcel) -> None:
        self._largest_lost = max(self._largest_lost, parcel.size)
        _remember(self._topics, parcel.topic, True)
        _remember(self._lookalikes, (parcel.topic, parcel.size), float("inf"))


@lru_cache(maxsize=_MOST_REMEMBERED)
def suspects_of(url: str, client_id: str) -> Suspects:
    return Suspects()


def _identity(parcel: Parcel) -> tuple[str, bytes, int]:
    """What stays the same when a message is made again. Its `time` attribute does not."""
    return parcel.topic, parcel.message.correlation_data, hash(parcel.message.payload)


def _remember(memory: dict[Any, Any], key: object, value: object) -> None:
    memory.pop(key, None)
    memory[key] = value
    if len(memory) > _MOST_REMEMBERED:
        del memory[next(iter(memory))]
