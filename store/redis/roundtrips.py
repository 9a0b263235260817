"""A fast way to send commands to Redis, for the path from a reply to the next command.

redis-py's client spends more time on a command than Redis does. So this keeps one of its
connections for each thread, writes to it directly, and returns the answers undecoded.
"""

import os
import threading
from collections.abc import Callable, Sequence
from hashlib import sha1
from typing import Any

import hiredis
import msgpack
from redis import ConnectionError, Redis
from redis.exceptions import NoScriptError

from store.redis.connection import own_connection

Word = str | bytes | int
Command = tuple[Word, ...]

_pack: Callable[[Any], bytes] = hiredis.pack_command


def for_lua(value: object) -> bytes:
    """Pack a value for a Lua script.

    Redis reads only the older MessagePack, without a bytes type.
    """
    packed: bytes = msgpack.packb(value, use_bin_type=False)
    return packed


class Script:
    def __init__(self, text: str) -> None:
        self.text = text
        self.digest = sha1(text.encode(), usedforsecurity=False).hexdigest()


class RoundTrips(threading.local):
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._pid = 0

    def ask(self, commands: Sequence[Command]) -> list[Any]:
        """Send these commands together, and return their answers."""
        packed = [b"".join(map(_pack, commands))]
        try:
            return self._exchange(packed, len(commands))
        except ConnectionError:  # Once more, for a connection that died while it was idle.
            return self._exchange(packed, len(commands))

    def run(self, script: Script, argument: bytes) -> Any:
        try:
            return self.ask([("EVALSHA", script.digest, 0, argument)])[0]
        except NoScriptError:
            return self.ask([("EVAL", script.text, 0, argument)])[0]

    def _exchange(self, packed: list[bytes], answers: int) -> list[Any]:
        if self._pid != os.getpid():
            self._pid, self._connection = os.getpid(), own_connection(self._redis)
        connection = self._connection
        try:
            connection.send_packed_command(packed, check_health=False)
            return [connection.read_response() for _ in range(answers)]
        except BaseException:  # Unread answers would be taken for those of the next commands.
            connection.disconnect()
            raise
