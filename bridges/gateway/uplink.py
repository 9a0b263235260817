"""A station's link to Stepchord's broker. Its session keeps commands while the gateway is away."""

import asyncio
import hashlib
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec import Struct, field

from bridges.gateway.clock import now
from bridges.gateway.connection import KEEPALIVE_SECONDS, Connection, Settled, dial
from bridges.gateway.ledger import Ledger, Shelf
from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.link import Delivery, Link, LinkLost
from bridges.mqtt.message import Message
from bridges.mqtt.sessions import brevity, loss
from bridges.mqtt.topics import Topics
from bridges.origin import source_of
from engine.log_limits import rate_limited_logger
from engine.settings import Settings
from graph.clock import timestamp
from graph.names import quote

log = rate_limited_logger(__name__)

_RETRY_SECONDS = 0.25
_BACKLOG_SECONDS = 5
"""If commands still come without a break after this long, they are taken to be new ones."""
_EVENT_SECONDS = 3_000
"""An older event is not sent: Stepchord could not know it as a repeat, and its job is past."""


def new_id() -> str:
    return uuid.uuid4().hex


class Outgoing(Struct):
    """A message to Stepchord. This is a stored form."""

    type: str
    data: Any = None
    attributes: dict[str, str] = field(default_factory=dict)
    """With a `causationid` it is a reply, and else an event."""
    correlation: bytes = b""
    id: str = field(default_factory=new_id)
    made_at: float = field(default_factory=now)


class Uplink:
    def __init__(self, settings: Settings, url: str, station: str, ledger: Ledger) -> None:
        self._url, self._station, self._ledger = url, station, ledger
        self._topics = Topics(settings.jobs_prefix, settings.equipment_prefix)
        served = hashlib.sha256(f"{settings.equipment_prefix}\0{station}".encode()).hexdigest()
        self._client_id = f"stepchord-gateway-{served[:12]}"
        self._connection: Connection | None = None
        self._outbox = {each.id: each for each in ledger.open_records(Shelf.OUTBOX, Outgoing)}
        self._in_flight: set[str] = set()
        self._blocked = False
        self.is_caught_up = False
        """Whether every command that the broker kept while the gateway was away has been taken."""

    @property
    def is_connected(self) -> bool:
        return self._connection is not None

    @property
    def is_ready(self) -> bool:
        return self._connection is not None and self._connection.link.subscribed

    @property
    def is_idle(self) -> bool:
        return not self._outbox

    async def run(
        self,
        connected: Callable[[], None],
        command: Callable[[Message], None],
        heartbeat: Callable[[], None],
    ) -> None:
        """Keep the link up until this is cancelled. What `connected` sends goes before all else."""
        commands = self._topics.equipment_commands(self._station)
        make = partial(Link, self._url, self._client_id, session=True, keepalive=KEEPALIVE_SECONDS)

        def receive(delivery: Delivery) -> None:
            if delivery.message.topic == commands and not delivery.message.retain:
                command(delivery.message)
            elif not delivery.message.retain:
                heartbeat()

        while True:
            link = catching_up = None
            try:
                link = await dial(make)
                self._look_at_session(link)
                wanted = commands, self._topics.heartbeat(self._station)
                link.subscribe(wanted, retained=False, wait=False)
                self._connection, self._in_flight = Connection(link, receive), set()
                connected()
                self._flush()
                catching_up = asyncio.create_task(self._catch_up(self._connection))
                await self._connection.serve()
            except LinkLost as error:
                log.warning("station %s: %s", quote(self._station), error)
            except Exception:
                log.exception("station %s: starting its link afresh", quote(self._station))
            finally:
                self._connection, self.is_caught_up = None, False
                if catching_up:
                    catching_up.cancel()
                if link:
                    link.drop()
            await asyncio.sleep(_RETRY_SECONDS)

    def hang_up(self) -> None:
        if self._connection:
            self._connection.link.close()

    def send(self, outgoing: Outgoing) -> None:
        """Send a message, and again after any loss or restart, until the broker has it."""
        self._outbox[outgoing.id] = outgoing
        self._ledger.keep(Shelf.OUTBOX, outgoing.id, outgoing)
        asyncio.get_running_loop().call_soon(self._flush)  # After the caller's transaction.

    def send_now(
        self, outgoing: Outgoing, settled: Settled | None = None, expiry_seconds: int | None = None
    ) -> bool:
        """Send a message once, and return False if there is no link."""
        if not self._connection:
            return False
        topics, is_reply = self._topics, "causationid" in outgoing.attributes
        topic = topics.equipment_responses if is_reply else topics.equipment_events
        attributes = {"subject": self._station, "time": timestamp(time.time_ns() // 10**6)}
        source = f"{source_of(self._station)}:gateway"
        event = Envelope(
            outgoing.id, source, outgoing.type, outgoing.data, attributes | outgoing.attributes
        )
        message = encode(
            event,
            topic(self._station),
            correlation_data=outgoing.correlation,
            expiry_seconds=expiry_seconds,
        )
        self._connection.publish(message, settled or self._log_refusal)
        return True

    def block(self, blocked: bool) -> None:
        """While it is blocked, what is given to `send` waits."""
        self._blocked = blocked
        self._flush()

    def _look_at_session(self, link: Link) -> None:
        station = quote(self._station)
        if brief := brevity(link):
            log.warning("station %s: %s", station, brief)
        if not self._ledger.find(Shelf.SESSIONS, self._client_id, bool):
            self._ledger.keep(Shelf.SESSIONS, self._client_id, True)
        elif not link.resumed:
            log.warning("station %s: %s", station, loss(link))

    async def _catch_up(self, connection: Connection) -> None:
        with suppress(LinkLost):
            if connection.link.resumed:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_BACKLOG_SECONDS):
                        await connection.wait_for_backlog()
            self.is_caught_up = True

    def _flush(self) -> None:
        for outgoing in () if self._blocked else list(self._outbox.values()):
            is_reply = "causationid" in outgoing.attributes
            if outgoing.id in self._in_flight:
                continue
            if not is_reply and now() - outgoing.made_at > _EVENT_SECONDS:
                self._settle(outgoing.id, "")
            elif self.send_now(outgoing, partial(self._settle, outgoing.id)):
                self._in_flight.add(outgoing.id)

    def _settle(self, id_: str, refusal: str) -> None:
        self._log_refusal(refusal)
        self._in_flight.discard(id_)
        self._outbox.pop(id_, None)
        self._ledger.forget(Shelf.OUTBOX, id_)

    def _log_refusal(self, refusal: str) -> None:
        if refusal:
            station = quote(self._station)
            log.error("station %s: the broker refused a message: %s", station, refusal)
