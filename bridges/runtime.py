"""What every bridge is given: its stations, its lease, its links, and when to stop."""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from redis import RedisError

from bridges.mqtt.client import RECEIVE_MAXIMUM
from bridges.mqtt.link import Link
from bridges.mqtt.topics import Topics
from bridges.rivals import Rivals
from bridges.sessions import watch_session
from engine.apply import Engine
from engine.log_limits import rate_limited_logger
from graph.copying import replace
from store.monitoring import presence
from store.monitoring.presence import Presence
from store.redis import durability
from store.redis.lease import LeaseLost, StationLease
from store.redis.transaction import SEEN_SECONDS
from store.redis.wakes import Wakes
from store.stations.record import station_names

log = rate_limited_logger(__name__)

POLL_SECONDS = 0.25
"""How long a bridge may wait for traffic before it calls `should_continue` again."""
_REPEATS_KNOWN_SECONDS = SEEN_SECONDS * 0.9


class OtherPlant(Exception):
    """Another plant's bridge is on the broker in this one's place."""


class BridgeRuntime:
    def __init__(self, role: str, engine: Engine, stations: Sequence[str]) -> None:
        settings = engine.settings
        self.engine = engine
        self.topics = Topics(settings.jobs_prefix, settings.equipment_prefix)
        self.presence = Presence(role, tuple(sorted(set(stations))))
        self.stopping = threading.Event()
        served = "\0".join(
            (settings.jobs_prefix, settings.equipment_prefix, *self.presence.stations)
        )
        self.identity = hashlib.sha256(served.encode()).hexdigest()[:12]
        """What all bridges with these prefixes and stations have in common, in any plant."""
        self.client_id = f"stepchord-{role}-{self.identity}"
        """The MQTT client id.

        A standby has the same one, and so takes over the broker's session.
        """
        self.lease = StationLease(engine.db.redis, self.client_id, role, self.presence.stations)
        self.rivals = Rivals(engine, self.topics, self.presence.stations)
        self.working = False
        self._losses = engine.db.witness.losses
        self._last_turn = time.monotonic()

    def stations(self) -> Sequence[str]:
        """The stations that it serves: those that it was given, or else all that Redis knows."""
        named = self.presence.stations or station_names(self.engine.db.redis)
        return [station for station in named if not self.rivals.serve(station)]

    def serves(self, station: str) -> bool:
        return self.presence.serves(station) and not self.rivals.serve(station)

    def look_back(self) -> None:
        """Before each fresh start, see whether Redis has lost what this bridge has told."""
        self.engine.look_back()
        self._losses = self.engine.db.witness.losses

    def give_way_to_a_twin(self) -> None:
        """Raise `OtherPlant` if another plant's bridges have our client ids.

        Each would throw the other off the broker, and take messages that were meant for it.
        """
        if self.rivals.include(self.identity):
            raise OtherPlant(f"standing by: another plant serves {', '.join(self.rivals.stations)}")

    def should_continue(self) -> bool:
        """False once the bridge is told to stop. Raises `LeaseLost` or `LinkBroken`.

        Call it between any two pieces of work. That also shows that the bridge does not hang.
        """
        self._last_turn = time.monotonic()
        if not self.lease.owned:
            raise LeaseLost
        self.engine.db.witness.require_no_loss(self._losses)
        self.rivals.listen()
        self.give_way_to_a_twin()
        return not self.stopping.is_set()

    def ready(self) -> None:
        """Say, once connected, that this bridge is taking work."""
        self.working = True
        presence.announce(self.engine.db.redis, self.presence)
        durability.warn(self.engine.db.redis)
        log.info("ready: %s", ", ".join(self.presence.stations) or "every station")

    def waits(self, what: str) -> None:
        """Send a heartbeat before the bridge takes work, so that its health check finds it."""
        with suppress(RedisError):
            presence.announce(self.engine.db.redis, replace(self.presence, waits_for=what))

    def sender(self) -> Link:
        """A link for publishing only. The broker keeps no session for it."""
        return Link(self.engine.settings.mqtt, f"{self.client_id}-out", session=False)

    @contextmanager
    def listener(
        self, *topics: Callable[[str], str], receive_maximum: int = RECEIVE_MAXIMUM
    ) -> Iterator[Link]:
        """A link to these topics of our stations. The broker keeps what comes while we are away."""
        filters = [topic(each) for each in self.presence.stations or ("+",) for topic in topics]
        self._drop_stale_session()
        url = self.engine.settings.mqtt
        with Link(url, self.client_id, session=True, receive_maximum=receive_maximum) as link:
            self.lease.forget_replacement()
            watch_session(self.engine, link, self.client_id, self.stations())
            # A resumed session is subscribed already. The broker's answer would come behind its
            # whole backlog, which we would have to keep in memory while we waited.
            link.subscribe(filters, retained=False, wait=not link.resumed)
            yield link

    def _drop_stale_session(self) -> None:
        """Drop the broker's session if other bridges have served our stations for nearly an hour.

        The broker has kept for us every message that they applied. Redis knows a repeat for only an
        hour, so we would apply the older ones again.
        """
        if self.lease.seconds_replaced() > _REPEATS_KNOWN_SECONDS:
            log.warning(
                "other bridges have served these stations for too long to tell what they applied, "
                "so the messages that the broker kept for this one are dropped"
            )
            Link(self.engine.settings.mqtt, self.client_id, session=False).close()

    def wakes(self, channel: str) -> closing[Wakes]:
        return closing(Wakes(self.engine.db.redis, channel))

    @contextmanager
    def renewing_lease(self) -> Iterator[None]:
        """Renew the lease and the heartbeat from a thread, so that slow work cannot lose them.

        If the work hangs, the renewals stop, and a standby takes over.
        """
        self._last_turn = time.monotonic()
        done = threading.Event()
        redis = self.engine.db.redis

        def keep() -> None:
            while not done.wait(presence.HEARTBEAT_SECONDS):
                if time.monotonic() - self._last_turn > presence.HUNG_SECONDS:
                    log.error("this bridge hangs, and gives up its lease")
                    return
                with suppress(RedisError):
                    if not (self.lease.owned and self.lease.take()):
                        continue
                    if self.working:
                        presence.announce(redis, self.presence)
                    else:
                        self.waits(presence.START)

        keeper = threading.Thread(target=keep, daemon=True)
        keeper.start()
        try:
            yield
        finally:
            self.working = False
            done.set()
            keeper.join()
            with suppress(RedisError):
                presence.withdraw(redis, self.presence)
                self.lease.give_back()
