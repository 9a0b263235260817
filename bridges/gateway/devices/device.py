"""What every device has: a link that reconnects by itself, and one request on it at a time.

A request is sent once. If it gets no answer, the link is dropped, together with whatever the
operating system still meant to send on it. So an old write cannot arrive after a newer one.
"""

import asyncio
import logging
import os
import re
import socket
import struct
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

from bridges.gateway.clock import Changes, now
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import DeviceSettings
from graph.names import clip, quote
from store.redis.faultpoints import Point, reach

log = logging.getLogger(__name__)

T = TypeVar("T")

_RETRY_SECONDS = 0.25, 2.0
"""The pause between two tries to connect starts at the first, and doubles up to the second."""
_REQUESTS_TO_CONNECT = 5


class Reading(NamedTuple):
    value: Any
    fault: str = ""
    """Why there is no value. If it is empty, the quality is good."""
    type: str = ""
    """The tag's type, in its protocol's words."""
    text: str = ""
    """An MQTT message as it was written, in which 24E10 is not yet a number."""
    unreachable: bool = False
    """Whether a request failed for want of a link. That may be back by the time this is seen."""


Watcher = Callable[[Reading], None]
Before = Callable[[Any], None]
"""Is called just before a write, with the value that the tag will show. It may raise to stop it."""


class Device(ABC):
    def __init__(self, name: str, settings: DeviceSettings) -> None:
        self.name = name
        self.settings = settings
        self.fault = "it has not been tried yet"
        """Why it cannot be reached. It is empty while the link is good."""
        self.tried = asyncio.Event()
        self.changes = Changes()
        self._watchers: dict[str, list[Watcher]] = defaultdict(list)
        self._lost = asyncio.Event()
        self._queue = asyncio.Lock()
        self._wire = asyncio.Lock()
        self._time_limit: asyncio.Timeout | None = None

    def watch(self, tag: str, watcher: Watcher) -> None:
        """Have a tag's readings reported. Call it before `run`."""
        self._watchers[tag].append(watcher)

    async def run(self) -> None:
        """Keep the link up until this is cancelled."""
        pause = _RETRY_SECONDS[0]
        while True:
            began = now()
            try:
                await self._connect_and_follow()
            except Exception as error:
                self._lose(self._in_words(error))
            finally:
                await self._close()
            _end_if_cancelled()
            shortest, longest = _RETRY_SECONDS
            pause = shortest if now() - began > longest else min(2 * pause, longest)
            await asyncio.sleep(pause)

    async def read(self, tags: Sequence[str]) -> list[Reading]:
        """What the tags show now. If the device cannot say, each reading has a fault."""
        try:
            return await self._read(tags)
        except Failure as failure:
            return [Reading(None, str(failure), unreachable=True)] * len(tags)

    async def write(
        self,
        tag: str,
        value: Any,
        before: Before,
        *,
        urgent: bool = False,
        expiry_seconds: int | None = None,
    ) -> None:
        """Write a tag once, and return when the device has confirmed it. Raises `Failure`.

        Writes go in the order of these calls, and wait a little for a link that is down. An
        `urgent` one goes ahead of those that wait, and does not wait for the link.
        `expiry_seconds` is how long a broker may keep it for a device that is away.
        """
        sent = False

        async def request() -> None:
            nonlocal sent
            shown, packed = await self._encode(tag, value)
            before(shown)
            reach(Point.BEFORE_DEVICE_WRITE)
            sent = True
            await self._send(tag, packed, expiry_seconds)
            reach(Point.AFTER_DEVICE_WRITE)

        try:
            if urgent:
                return await self._ask(request)
            give_up_at = now() + self.settings.timeout_seconds
            async with self._queue:
                while self._is_reconnecting and now() < give_up_at:
                    await self.changes.wait(give_up_at - now())
                await self._ask(request)
        except Failure as failure:
            kind = Kind.IN_DOUBT if sent and failure.kind is Kind.UNREACHABLE else failure.kind
            raise Failure(kind, f"{self.describe(tag)}: {failure}") from None

    def describe(self, tag: str) -> str:
        return f"{quote(tag)} of {quote(self.name)}"

    @property
    def _is_reconnecting(self) -> bool:
        return bool(self.fault)

    async def _ask(self, request: Callable[[], Awaitable[T]]) -> T:
        """Make a request when it is its turn. Once begun, it ends even if the caller gives up."""
        await self._wire.acquire()
        exchange = asyncio.create_task(self._exchange(request))
        exchange.add_done_callback(self._free_the_wire)
        return await asyncio.shield(exchange)

    async def _exchange(self, request: Callable[[], Awaitable[T]]) -> T:
        if not self.fault:
            try:
                async with asyncio.timeout(self.settings.timeout_seconds) as self._time_limit:
                    return await request()
            except Failure:
                raise
            except Exception as error:
                self._time_limit = None
                if not self._lost.is_set():
                    self._lose(self._in_words(error))
            finally:
                self._time_limit = None
        raise Failure(Kind.UNREACHABLE, f"the device cannot be reached: {self.fault}")

    def _free_the_wire(self, exchange: asyncio.Task[Any]) -> None:
        self._wire.release()
        if not exchange.cancelled():
            exchange.exception()  # Its caller may be gone, and asyncio would complain.

    async def _connect_and_follow(self) -> None:
        async with asyncio.timeout(self.settings.timeout_seconds * _REQUESTS_TO_CONNECT):
            await self._open()
        _end_if_cancelled()
        self._lost.clear()
        self._set_fault("")
        following, lost = map(asyncio.ensure_future, (self._follow(), self._lost.wait()))
        try:
            await asyncio.wait((following, lost), return_when=asyncio.FIRST_COMPLETED)
            error = following.exception() if following.done() else None
            if error and not self._lost.is_set():
                raise error
        finally:
            following.cancel()
            lost.cancel()

    def _lose(self, cause: str) -> None:
        """End the link, and the request that is on it."""
        self._lost.set()
        if self._time_limit and not self._time_limit.expired():
            self._time_limit.reschedule(0)
        self._set_fault(cause)

    def _set_fault(self, fault: str) -> None:
        if fault != self.fault and fault:
            log.warning("device %s cannot be reached: %s", quote(self.name), fault)
        elif fault != self.fault:
            log.info("device %s is connected", quote(self.name))
        news = fault and not (self.fault and self.tried.is_set())
        self.fault = fault
        for tag in self._watchers if news else ():
            self._report(tag, Reading(None, f"the device cannot be reached: {fault}"))
        self.tried.set()
        self.changes.notify()

    def _report(self, tag: str, reading: Reading) -> None:
        if self._lost.is_set() and not reading.fault:
            return  # It was answered just before the link was lost, and would pass for current.
        for watcher in self._watchers.get(tag, ()):
            watcher(reading)

    def _in_words(self, error: BaseException) -> str:
        """Why a link failed. This crosses MQTT, so the device's address is taken out."""
        if isinstance(error, TimeoutError):
            return f"it gave no answer within {self.settings.timeout_seconds:g} s"
        if isinstance(error, socket.gaierror):
            return "its host name is not known"
        if isinstance(error, OSError) and (error.errno or 0) > 0:
            return os.strerror(error.errno or 0).lower()
        text = str(error) or type(error).__name__
        address = urlsplit(self.settings.url)
        host = rf"(?<![\w.])\[?{re.escape(address.hostname or '')}\]?(:\d+)?(?!\w)"
        text = re.sub(rf"{host}|\d+(\.\d+){{3}}(:\d+)?", "its address", text, flags=re.IGNORECASE)
        return clip(text.replace(" at its address", ""), 300)

    @abstractmethod
    async def _open(self) -> None:
        """Connect, and see that the device answers."""

    @abstractmethod
    async def _follow(self) -> None:
        """Report the watched tags for ever, and raise if the link turns out to be dead."""

    @abstractmethod
    async def _close(self) -> None:
        """Close whatever `_open` has opened. It must not raise."""

    @abstractmethod
    async def _read(self, tags: Sequence[str]) -> list[Reading]: ...

    @abstractmethod
    async def _encode(self, tag: str, value: Any) -> tuple[Any, Any]:
        """The value as the tag will show it, and as `_send` needs it."""

    @abstractmethod
    async def _send(self, tag: str, packed: Any, expiry_seconds: int | None) -> None: ...


def _end_if_cancelled() -> None:
    """pymodbus and asyncua can swallow a cancellation, or turn it into an error of their own."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def discard_at_close(descriptor: int) -> None:
    """Have a socket drop its unsent bytes when it is closed, even if we are killed.

    Otherwise the system goes on trying to deliver them for minutes, and may succeed after a newer
    connection has written something else.
    """
    with suppress(OSError), socket.socket(fileno=os.dup(descriptor)) as copy:
        copy.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
