"""A `Link` to a broker, driven by asyncio. Like a link, it never sends anything again."""

import asyncio
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from bridges.gateway.clock import Changes
from bridges.mqtt.link import Delivery, Link, LinkLost, Receipt
from bridges.mqtt.message import Message

KEEPALIVE_SECONDS = 4
_TICK_SECONDS = 0.25
_QUIET_PINGS = 2

Settled = Callable[[str], None]
"""Is called when the broker has answered a publish: with its refusal, or with empty text."""


async def dial(make: Callable[[], Link]) -> Link:
    """Make a link in a thread of its own, so that a broker which is gone holds up nothing."""
    made: Future[Link] = Future()
    made.set_running_or_notify_cancel()

    def connect() -> None:
        try:
            made.set_result(make())
        except Exception as error:
            made.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    return await asyncio.wrap_future(made)


class Connection:
    def __init__(self, link: Link, receive: Callable[[Delivery], None]) -> None:
        """`receive` gets each delivery, which is acknowledged when it returns."""
        self.link = link
        self._receive = receive
        self._unsettled: list[tuple[Receipt, Settled]] = []
        self._failure: Exception | None = None
        self._changes = Changes()
        self._exchanged = Changes()
        self._kept_deliveries = 0

    async def serve(self) -> None:
        """Exchange messages until the link is lost, and then raise `LinkLost`."""
        loop, descriptor = asyncio.get_running_loop(), self.link.fileno()
        # The link closes its socket when it likes, and asyncio must be told before that number
        # is used again. So asyncio watches a copy.
        watched = os.dup(descriptor)
        loop.add_reader(watched, self._exchange)
        try:
            while not self._failure:
                self._exchange()
                await self._changes.wait(_TICK_SECONDS)
            raise self._failure
        finally:
            self._failure = self._failure or LinkLost("it is no longer served")
            loop.remove_reader(watched)
            os.close(watched)

    def publish(self, message: Message, settled: Settled | None = None) -> None:
        """If the link is lost first, `settled` is never called."""
        with suppress(LinkLost):
            receipt = self.link.publish(message)
            if settled:
                self._unsettled.append((receipt, settled))

    async def wait_for_backlog(self) -> None:
        """Return once the broker has delivered what it had kept for this link.

        The broker sends more as soon as we acknowledge. So it has no more when it answers pings
        with no delivery in between. Deliveries at QoS 0 do not count, since they are not kept.
        """
        quiet = 0
        while quiet < _QUIET_PINGS:
            kept, ping = self._kept_deliveries, self.link.ping()
            while not self.link.has_answered(ping):
                await self._exchanged.wait(_TICK_SECONDS)
            quiet = quiet + 1 if kept == self._kept_deliveries else 0

    def _exchange(self) -> None:
        if self._failure:
            return
        try:
            self.link.poll(0)
            taken = list(iter(self.link.take, None))
            for delivery in taken:
                self._receive(delivery)
            self.link.ack(*taken)
            self._kept_deliveries += sum(bool(each.packet_id) for each in taken)
            self._exchanged.notify()
            if self.link.has_unread:
                asyncio.get_running_loop().call_soon(self._exchange)
            done = [each for each in self._unsettled if each[0].done]
            if done:
                self._unsettled = [each for each in self._unsettled if not each[0].done]
            for receipt, settled in done:
                settled(receipt.refusal)
        except Exception as error:
            self._failure = self._failure or error
            self._changes.notify()
