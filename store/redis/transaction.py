"""An optimistic transaction: it reads, collects writes, and then makes them all or none.

A read can be *guarded*. The commit makes its writes only if every guarded value is unchanged.
"""

from collections.abc import Sequence
from typing import Any

from graph.clock import Now
from store import keys
from store.redis.database import Database
from store.redis.faultpoints import Point, reach
from store.redis.roundtrips import Command, Word, for_lua

SEEN_SECONDS = 3600


def record_read(key: str) -> Command:
    """What `Transaction.read_record` reads."""
    return "HMGET", key, "version", "record"


class Transaction:
    def __init__(self, db: Database) -> None:
        self.db = db
        self._now: Now | None = None
        self._guards: dict[Command, str | bytes] = {}
        self._writes: list[Command] = []
        self._record_places: dict[str, int] = {}
        self._read_ahead: dict[Command, Any] = {}
        self._recalled: dict[str, bytes] = {}

    @property
    def now(self) -> Now:
        """The time of the latest read. So it is never earlier than a change that was read."""
        if self._now is None:
            self._now = self.db.clock.now()
        return self._now

    def read(self, *command: Word) -> Any:
        """Read without a guard."""
        if command in self._read_ahead:
            return self._read_ahead.pop(command)
        self._now, (answer,) = self.db.clock.read_with([command])
        return answer

    def read_ahead(self, commands: Sequence[Command]) -> None:
        """Make these reads in one round trip, in this order, so that `read` need make none."""
        if commands:
            self._now, answers = self.db.clock.read_with(commands)
            self._read_ahead.update(zip(commands, answers, strict=True))

    def watch(self, *command: Word) -> bytes | None:
        """Read one value, which must be the same at the commit."""
        value: bytes | None = self.read(*command)
        self._guards.setdefault(command, value or "")
        return value

    def require(self, value: str, *command: Word) -> None:
        """Add a guard without reading: the command must give this value at the commit."""
        self._guards[command] = value

    def recall(self, key: str) -> bytes:
        """Like `watch`, for a string that seldom changes.

        The process remembers it, and reads it again only after a commit has failed.
        """
        if key not in self._recalled:
            value = self.db.recalled.get(key)
            value = (self.read("GET", key) or b"") if value is None else value
            self._recalled[key] = self._guards["GET", key] = value
        return self._recalled[key]

    def write_recalled(self, key: str, value: bytes) -> None:
        """Set a string, so that `recall` gives the new value from here on."""
        self._recalled[key] = value
        self.write("SET", key, value)

    def read_record(self, key: str) -> bytes | None:
        """Read a versioned hash's record, which must be the same at the commit."""
        version, record = self.read(*record_read(key))
        self._guards.setdefault(("HGET", key, "version"), version or "")
        return bytes(record) if record else None

    def write_record(self, key: str, record: bytes) -> None:
        """Write a record, with the next version.

        If it was not read first, it must not exist yet. Of several writes to one record, only the
        last is sent.
        """
        version = self._guards.setdefault(("HGET", key, "version"), "")
        place = self._record_places.setdefault(key, len(self._writes))
        write = "HSET", key, "version", int(version or 0) + 1, "record", record
        self._writes[place : place + 1] = [write]

    def write(self, *command: Word) -> None:
        self._writes.append(command)

    def write_unless_exists(self, key: str, *command: Word) -> None:
        self.write("UNLESS-EXISTS", key, *command)

    def first_answer(self, station: str, fingerprint: str) -> bytes | None:
        """The answer that `mark_seen` kept for a message, or None if the message is new."""
        return self.watch("GET", keys.seen(station, fingerprint))

    def mark_seen(self, station: str, fingerprint: str, answer: bytes = b"1") -> None:
        """Remember for an hour that a message has been applied, and what its answer was."""
        self.write("SET", keys.seen(station, fingerprint), answer, "EX", SEEN_SECONDS)

    def commit(self) -> bool:
        """Make the writes, and return True. If a guard fails, write nothing and return False."""
        if not self._writes:
            return True
        packed = for_lua((tuple(self._guards.items()), self._writes))
        reach(Point.BEFORE_COMMIT)
        if committed := self.db.round_trips.commit(packed):
            reach(Point.AFTER_COMMIT)
            self.db.recalled.update(self._recalled)
        else:
            for key in self._recalled:
                self.db.recalled.pop(key, None)
        return committed
