"""Making a station safe when Stepchord is gone, and keeping old commands from undoing that.

When the watchdog trips, it runs the `safe` commands and sends a hold. A command says which hold
Stepchord had applied when it was made. So a start that names an earlier one was made in the belief
that everything was still on, and is refused.
"""

import asyncio
import hashlib
import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import msgspec
from msgspec import Struct, field

from bridges.equipment.holds import HOLD
from bridges.gateway.clock import now
from bridges.gateway.commands.command import Command
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import StationSettings
from bridges.gateway.ledger import Ledger, Shelf
from bridges.gateway.uplink import Outgoing, Uplink, new_id
from graph.names import quote

log = logging.getLogger(__name__)

GAP_SECONDS = 2.5
"""The longest that may lie between two of Stepchord's heartbeats."""
_SAFE_SECONDS = 1.0
"""How long the hold waits for the `safe` commands, so that it can name those that are stuck."""
_APPLIED_SECONDS = 10
"""A Stepchord that has been at work for this long since a hold has applied it, or never will."""
_MOST_REMEMBERED = 200


class _On(Struct):
    """A start that has written something, and has not been stopped. This is a stored form."""

    start: str
    places: list[str]


class _Hold(Struct):
    """The watchdog's last hold. This is a stored form."""

    ids: list[str]
    """Its own id, and then those of the plain holds that we sent after it."""
    reason: str
    off_at: float
    published: bool = False
    acknowledged: bool = False
    applied: bool = False
    """Whether a command has named it."""


class _Memory(Struct):
    """This is a stored form."""

    on: dict[str, _On] = field(default_factory=dict)
    heard_at: float = 0
    hold: _Hold | None = None
    named: list[str] = field(default_factory=list)
    """The holds that commands have named, and our own, oldest first."""
    outdated: list[str] = field(default_factory=list)
    """Those of them that came before the last hold."""


class SafeCommand(Protocol):
    command: Command
    ended: bool


class Watchdog:
    def __init__(
        self, station: str, settings: StationSettings, uplink: Uplink, ledger: Ledger
    ) -> None:
        self._station, self._settings = station, settings
        self._uplink, self._ledger = uplink, ledger
        self._memory = ledger.find(Shelf.WATCHDOG, "", _Memory) or _Memory()
        self.make_safe: Callable[[], Sequence[SafeCommand]] = list
        """Begins the `safe` commands. The station sets it."""
        self.last_heartbeat: float | None = None
        self._unbroken_since = now()
        self._ending = False
        self._announcing: asyncio.Task[None] | None = None

    @property
    def is_settled(self) -> bool:
        """Whether the broker has the last hold."""
        return not self._memory.hold or self._memory.hold.acknowledged

    def begin(self) -> None:
        """While the gateway was down nothing was watched, and a PLC may have protected itself."""
        away, limit = now() - self._memory.heard_at, self._settings.heartbeat_seconds
        if self._memory.on and limit and not 0 <= away <= limit:
            self._trip(f"The gateway was out of touch for {abs(away):.0f} s")
        self._memory.heard_at = now()

    def hear(self) -> None:
        self.look()  # If the gateway itself stood still, this heartbeat may be old.
        if now() - (self.last_heartbeat or 0) > GAP_SECONDS:
            self._unbroken_since = now()
        self.last_heartbeat = self._memory.heard_at = now()
        if self._memory.on:
            self._save()

    def look(self) -> None:
        limit = self._settings.heartbeat_seconds
        if self._memory.on and limit and now() - self._memory.heard_at > limit:
            self._trip(f"The gateway did not hear Stepchord for {limit:g} s")

    def end(self) -> bool:
        """The gateway is told to end. Returns whether that has tripped the watchdog."""
        self._ending = True
        if tripped := bool(self._memory.on):
            self._trip("The gateway was told to end")
        return tripped

    def switched_on(self, command: Command, places: set[tuple[str, object]]) -> None:
        """Take note of a start that is about to write, or raise `Failure` if it must not."""
        self._require_not_ending()
        on = self._memory.on
        if not on:  # A command is as good a sign of life as a heartbeat.
            self._memory.heard_at = now()
        same = msgspec.json.encode((command.type, command.data), order="sorted")
        key, entry = hashlib.sha256(same).hexdigest()[:16], _On(command.start, _spelled(places))
        if on.get(key) != entry:
            # One-shot commands are never stopped. Past the limit, one entry stands for the rest.
            crowded = len(on) >= _MOST_REMEMBERED and key not in on
            on["" if crowded else key] = _On("", []) if crowded else entry
            self._save()

    def switched_off(self, command: Command, places: set[tuple[str, object]]) -> None:
        """A stop ends its own start. One that names no start ends those whose tags it wrote."""
        on, written = self._memory.on, set(_spelled(places))
        if command.purpose == "pause" or command.own:
            return
        ended = [key for key, each in on.items() if each.start == command.start]
        if not ended and command.start == command.id:
            ended = [key for key, each in on.items() if written.intersection(each.places)]
        for key in ended:
            del on[key]
        if ended:
            self._save()

    def see(self, command: Command) -> None:
        """Learn which hold Stepchord has applied."""
        memory, named = self._memory, command.attributes.get("sfchold", "")
        news = memory.hold and named in memory.hold.ids and not memory.hold.applied
        if memory.hold and news:
            memory.hold.applied = True
        if named and named not in memory.named:
            memory.named, news = [*memory.named[-_MOST_REMEMBERED:], named], True
        if news:
            self._save()

    def admit(self, start: Command) -> None:
        """Raise `Failure` if a start was made before Stepchord knew of the last hold.

        Once that hold has been named, a hold that we have never heard of is a later one, of other
        equipment.
        """
        self.look()
        memory, hold, named = self._memory, self._memory.hold, start.attributes.get("sfchold", "")
        self._require_not_ending()
        if not hold or named in hold.ids:
            return
        if hold.applied and named and named not in memory.outdated:
            return
        hears = now() - (self.last_heartbeat or 0) <= GAP_SECONDS
        if hold.acknowledged and hears and now() - self._unbroken_since > _APPLIED_SECONDS:
            # The hold was lost, or another came after it. Without a new one, this would never end.
            self._trip(hold.reason.partition(", and")[0])
        raise self.refusal()

    def refusal(self) -> Failure:
        return Failure(Kind.HELD, self._memory.hold.reason if self._memory.hold else "")

    def hold_only(self, reason: str) -> None:
        """Hold the station's jobs, and switch nothing off."""
        outgoing = Outgoing(HOLD, {"reason": reason, "outputs_off": False})
        if self._memory.hold:
            self._memory.hold.ids[1:] = [
                *self._memory.hold.ids[1:][-_MOST_REMEMBERED:],
                outgoing.id,
            ]
            self._save()
        self._uplink.send(outgoing)

    def announce(self) -> None:
        """Send the hold, unless the broker has it.

        One that may have been sent before gets a new id. Its `off_seconds` has grown, so it will
        hold the jobs again, and the commands that followed the first must then be refused too.
        """
        hold = self._memory.hold
        if not hold or hold.acknowledged or self._announcing or not self._uplink.is_connected:
            return
        if hold.published:
            self._outdate()
            hold.ids, hold.applied = [new_id()], False
        hold.published = True
        self._save()
        data = {"reason": hold.reason, "outputs_off": bool(self._settings.safe)}
        if self._settings.safe:
            data["off_seconds"] = round(max(0, now() - hold.off_at), 3)
        self._uplink.send_now(Outgoing(HOLD, data, id=hold.ids[0]), partial(self._settle, hold))
        self._uplink.block(False)

    def _require_not_ending(self) -> None:
        if self._ending:
            raise Failure(Kind.HELD, "The gateway was told to end")

    def _trip(self, cause: str) -> None:
        memory, safe = self._memory, self._settings.safe
        reason = f"{cause}, and switched its outputs off" if safe else cause
        log.warning("station %s: %s", quote(self._station), reason)
        off_at = now() if memory.on or not memory.hold else memory.hold.off_at
        self._outdate()
        memory.on, memory.hold = {}, (hold := _Hold([new_id()], reason, off_at))
        self._uplink.block(True)  # The job must be held before it learns of cancelled starts.
        with self._ledger.transaction(synced=True):
            self._save()
            commands = self.make_safe()
        if self._announcing:
            self._announcing.cancel()
        self._announcing = asyncio.create_task(self._announce_when_safe(hold, commands))

    async def _announce_when_safe(self, hold: _Hold, commands: Sequence[SafeCommand]) -> None:
        give_up_at = now() + _SAFE_SECONDS
        while not all(each.ended for each in commands) and now() < give_up_at:
            await asyncio.sleep(0.01)
        replies = ((each.command.type, each.command.reply) for each in commands)
        if stuck := [t for t, reply in replies if not reply or "mdcserrorkind" in reply.attributes]:
            hold.reason += f". Not yet confirmed: {', '.join(stuck)}"
        self._announcing = None
        self.announce()

    def _settle(self, hold: _Hold, refusal: str) -> None:
        if refusal:
            log.error("station %s: the broker refused its hold: %s", quote(self._station), refusal)
        hold.acknowledged, self._unbroken_since = True, now()
        self._save()

    def _outdate(self) -> None:
        memory = self._memory
        ours = memory.hold.ids if memory.hold else []
        memory.outdated = list(dict.fromkeys((*memory.named, *ours)))
        memory.named = memory.outdated[-_MOST_REMEMBERED:]

    def _save(self) -> None:
        self._ledger.keep(Shelf.WATCHDOG, "", self._memory)


def _spelled(places: set[tuple[str, object]]) -> list[str]:
    return sorted(msgspec.json.encode(each).decode() for each in places)
