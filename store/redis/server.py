"""Finding the Redis that is the primary now, and letting go of one that no longer is.

Every connection of a process, Celery's too, is made through its `Server`. A thread keeps one more,
and looks at the server twice a second. If that has fallen silent, has become a replica, or is no
longer the one that the Sentinels name, the thread shuts all the process's connections at once.
Otherwise each would find out by itself, one timeout after another, or never.
"""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any
from weakref import WeakMethod, WeakSet

from redis import (
    Connection,
    ConnectionError,
    RedisError,
    ResponseError,
    SSLConnection,
    TimeoutError,
)
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 5
_SILENCE_SECONDS = 3
_LOOK_SECONDS = 0.5
_RETRY_SECONDS = 0.2
_SENTINEL_SECONDS = 0.5

Address = tuple[str, int]


class Unfit(ConnectionError):
    """The server answers, but no plant can run on it. The message says what to do."""


class _ThroughServer:
    """Makes one of redis-py's connection classes ask its `Server` where to go."""

    def __init__(self, *, server: "Server", **options: Any) -> None:
        super().__init__(**options | {"redis_connect_func": _greet})
        self.server = server

    def _connect(self) -> socket.socket:
        self.host, self.port = self.server.address()
        opened: socket.socket = super()._connect()  # type: ignore[misc]
        self.server.adopt(opened)
        return opened


class _Plain(_ThroughServer, Connection):
    pass


class _Secure(_ThroughServer, SSLConnection):
    pass


class Server:
    _watched: bool

    def __init__(self, url: str) -> None:
        """`url` is one that `engine.settings.urls.completed` has made, or a plain one."""
        options: dict[str, Any] = parse_url(url.replace("sentinel://", "redis://", 1))  # type: ignore[no-untyped-call]
        self._master = options.pop("master", "")
        listed = filter(None, options.pop("sentinels", "").split(","))
        self._sentinels = [_address(each) for each in listed]
        self._sentinel_password = options.pop("sentinel_password", None)
        self._tls = {name: text for name, text in options.items() if name.startswith("ssl_")}
        self._secure = bool(options.pop("connection_class", None) or self._tls)
        self._address: Address | None = None
        if not self._master:
            self._address = options.get("host", "localhost"), options.get("port", 6379)
        self.options = {
            "db": 0,
            "socket_timeout": TIMEOUT_SECONDS,
            "socket_connect_timeout": _SILENCE_SECONDS,
            "socket_keepalive": True,
            **options,
            "protocol": 2,
            "connection_class": _Secure if self._secure else _Plain,
            "server": self,
        }
        """What one of redis-py's pools needs in order to connect."""
        self.losses = 0
        """How often a connection has broken. Redis may be another one, or an older one, since."""
        self._on_return: list[WeakMethod[Callable[[], None]]] = []
        self._forget_connections()
        os.register_at_fork(after_in_child=self._forget_connections)

    def address(self) -> Address:
        """Where the primary is. While no Sentinel answers, it is where it last was."""
        faults = []
        for sentinel in tuple(self._sentinels):
            try:
                self._address = self._ask(sentinel)
                self._sentinels = [sentinel, *(s for s in self._sentinels if s != sentinel)]
                break
            except RedisError as error:
                faults.append(str(error).rstrip("."))
        if self._address is None:
            raise ConnectionError(f"no Sentinel names a primary: {'; '.join(faults)}")
        return self._address

    @property
    def has_sentinels(self) -> bool:
        return bool(self._sentinels)

    def sentinel_faults(self) -> Iterator[str]:
        for sentinel in self._sentinels:
            try:
                self._ask(sentinel)
            except RedisError as error:
                yield str(error).rstrip(".")

    def on_return(self, method: Callable[[], None]) -> None:
        """Have a method called, in another thread, whenever Redis is back after a loss."""
        self._on_return = [*(each for each in self._on_return if each()), WeakMethod(method)]

    def adopt(self, opened: socket.socket) -> None:
        with self._lock:
            self._sockets.add(opened)
            if not self._watched:
                self._watched = True
                threading.Thread(target=self._watch, name="redis", daemon=True).start()

    def drop_all(self, *, except_to: object = None) -> None:
        """Shut the connections. A thread that waits on one gets an error at once."""
        for each in self._open_sockets():
            with suppress(OSError):
                if each.getpeername() != except_to:
                    self.losses += 1
                    socket.socket.shutdown(each, socket.SHUT_RDWR)

    def _forget_connections(self) -> None:
        """A forked child must leave its parent's sockets alone, and needs a thread of its own."""
        self._lock, self._watched = threading.Lock(), False
        self._sockets: WeakSet[socket.socket] = WeakSet()

    def _open_sockets(self) -> list[socket.socket]:
        with self._lock:
            return [each for each in self._sockets if each.fileno() >= 0]

    def _watch(self) -> None:
        options: dict[str, Any] = self.options | {"socket_timeout": _SILENCE_SECONDS}
        probe, lost = options.pop("connection_class")(**options), False
        while self._is_in_use(probe) or (lost and any(each() for each in self._on_return)):
            try:
                probe.connect()
                self.drop_all(except_to=probe._sock.getpeername())
                if lost:
                    self._tell_of_return()
            except (RedisError, OSError):
                probe.disconnect()
                time.sleep(_RETRY_SECONDS)
                continue
            lost = self._look_until_lost(probe)
        probe.disconnect()
        with self._lock:
            self._watched = False

    def _look_until_lost(self, probe: Any) -> bool:
        """Returns False if it ends because the process has no other connection any more."""
        try:
            while self._is_in_use(probe):
                probe.can_read(_LOOK_SECONDS)  # It raises at once if the server hangs up.
                _require_primary(probe)
                if self.address() != (probe.host, probe.port):
                    raise Unfit("the Sentinels name another primary")
        except (TimeoutError, Unfit) as error:
            log.warning("dropping every connection to Redis: %s", error)
            self.drop_all()
        except (RedisError, OSError, ValueError):
            pass
        else:
            return False
        self.losses += 1
        probe.disconnect()
        return True

    def _is_in_use(self, probe: Any) -> bool:
        return any(each is not probe._sock for each in self._open_sockets())

    def _tell_of_return(self) -> None:
        for method in filter(None, (each() for each in self._on_return)):
            try:
                method()
            except RedisError:
                raise
            except Exception:
                log.exception("could not see whether Redis has lost anything")

    def _ask(self, sentinel: Address) -> Address:
        connection: Any = (SSLConnection if self._secure else Connection)(
            host=sentinel[0],
            port=sentinel[1],
            password=self._sentinel_password,
            protocol=2,
            socket_timeout=_SENTINEL_SECONDS,
            socket_connect_timeout=_SENTINEL_SECONDS,
            retry=Retry(NoBackoff(), 0),
            **self._tls,
        )
        try:
            connection.send_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._master)
            if not (found := connection.read_response()):
                raise ResponseError(f"{sentinel[0]}:{sentinel[1]} knows no {self._master!r}")
            return found[0].decode(), int(found[1])
        finally:
            connection.disconnect()


@cache
def server_at(url: str) -> Server:
    return Server(url)


def _greet(connection: Any) -> None:
    """Log in, and see that this is a primary. One that is silent is not waited for long."""
    connection._sock.settimeout(_SILENCE_SECONDS)
    connection.on_connect()
    _require_primary(connection)
    connection._sock.settimeout(connection.socket_timeout)


def _require_primary(connection: Any) -> None:
    """HELLO needs no right, as ROLE and INFO do. A proxy that does not know it is believed."""
    connection.send_command("HELLO", 2, check_health=False)
    try:
        words = connection.read_response()
    except ResponseError:
        return
    facts, where = dict(zip(words[::2], words[1::2], strict=True)), connection.host
    if facts.get(b"mode") == b"cluster":
        raise Unfit(
            f"Redis at {where} is in cluster mode, which splits our commits; use one without"
        )
    if facts.get(b"mode") == b"sentinel":
        raise Unfit(f"{where} is a Sentinel; begin the URL with sentinel://")
    if facts.get(b"role") == b"replica":
        raise Unfit(f"Redis at {where} is a replica; name its primary, or its Sentinels")


def _address(text: str) -> Address:
    host, _, port = text.rpartition(":")
    return host.strip("[]"), int(port)
