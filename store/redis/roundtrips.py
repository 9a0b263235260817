"""A fast way to send commands to Redis, for the path from a reply to the next command.

redis-py's client spends more time on a command than Redis does. So this keeps one of its
connections for each thread, writes to it directly, and returns the answers undecoded.
"""

import os
import threading
from collections.abc import Callable, Sequence
from hashlib import sha1
from importlib.resources import files
from itertools import count
from typing import Any, NamedTuple

import hiredis
import msgpack
from redis import ConnectionError, Redis, TimeoutError
from redis.exceptions import NoScriptError

from store import keys
from store.redis.connection import own_connection, server_of

Word = str | bytes | int
Command = tuple[Word, ...]

_pack: Callable[[Any], bytes] = hiredis.pack_command
_LAST_MARK = _pack(("HGET", keys.COMMITS, ""))
COMMIT = files("store.redis").joinpath("commit.lua").read_text()
_COMMIT_DIGEST = sha1(COMMIT.encode(), usedforsecurity=False).hexdigest()


def for_lua(value: object) -> bytes:
    """Pack a value for a Lua script.

    Redis reads only the older MessagePack, without a bytes type.
    """
    packed: bytes = msgpack.packb(value, use_bin_type=False)
    return packed


class Mark(NamedTuple):
    """Names one commit: its connection, and which of that connection's commits it is."""

    writer: str
    number: int
    serial: int
    """The connection's place in `keys.WRITERS`."""


class RoundTrips(threading.local):
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._pid = 0
        self._seen: Mark | bytes | None = None

    @property
    def seen(self) -> Mark | None:
        """The latest commit that this thread has made, or whose effects it may have read."""
        if isinstance(self._seen, bytes):
            writer, number, serial = self._seen.decode().split()
            self._seen = Mark(writer, int(number), int(serial))
        return self._seen

    def ask(self, commands: Sequence[Command]) -> list[Any]:
        """Send these commands together, and return their answers."""
        packed = [b"".join(map(_pack, commands)) + _LAST_MARK]
        try:
            answers = self._exchange(packed, len(commands) + 1)
        except ConnectionError:  # Once more, for a connection that died while it was idle.
            answers = self._exchange(packed, len(commands) + 1)
        self._seen = answers.pop()
        return answers

    def commit(self, argument: bytes) -> bool:
        """Run the commit script. If its answer is lost, ask again without making it twice."""
        self._connect()
        first = self._writer, next(self._numbers)
        try:
            return self._commit(argument, *first)
        except ConnectionError:
            return self._commit(argument, self._writer, next(self._numbers), *first)

    def _commit(self, *arguments: Word) -> bool:
        words = (2, keys.COMMITS, keys.WRITERS, *arguments)
        try:
            packed = _pack(("EVALSHA", _COMMIT_DIGEST, *words))
            committed, self._seen = self._exchange([packed + _LAST_MARK], 2)
        except NoScriptError:
            committed, self._seen = self._exchange(
                [_pack(("EVAL", COMMIT, *words)) + _LAST_MARK], 2
            )
        return bool(committed)

    def _connect(self) -> Any:
        if self._pid != os.getpid():
            self._pid, self._connection = os.getpid(), own_connection(self._redis)
            self._writer, self._numbers = os.urandom(6).hex(), count(1)
        return self._connection

    def _exchange(self, packed: list[bytes], answers: int) -> list[Any]:
        connection = self._connect()
        was_open = connection._sock is not None
        try:
            connection.send_packed_command(packed, check_health=False)
            return [connection.read_response() for _ in range(answers)]
        except BaseException as error:  # Unread answers would be taken for those of the next ones.
            connection.disconnect()
            # A Redis that has gone back must not get later numbers under a name that it has lost.
            self._writer = os.urandom(6).hex()
            if was_open and isinstance(error, ConnectionError | TimeoutError):
                server_of(self._redis).losses += 1
            raise
