"""Which command goes first, among all that the gateway is carrying out. Stations may share a tag.

Commands that write different tags never wait for each other. A start waits for the earlier ones
that write its tags. A stop waits for no start: it cancels each that could undo it.

After an outage, a start also waits until the broker's backlog has been read. Its stop may be
in it.
"""

import asyncio
from collections import defaultdict

from bridges.gateway.clock import Changes
from bridges.gateway.commands.execution import LOOK_SECONDS, Execution, Place


class Order:
    def __init__(self) -> None:
        self.under_way: list[Execution] = []
        self.changes = Changes()
        self._stopping: dict[Place, asyncio.Lock] = defaultdict(asyncio.Lock)

    def add(self, execution: Execution) -> None:
        for earlier in self.under_way:
            if (
                earlier.stops
                and not earlier.command.overtaken
                and earlier.places & execution.places
            ):
                earlier.command.overtaken = True
                earlier.save()
        self.under_way.append(execution)

    def remove(self, execution: Execution) -> None:
        self.under_way.remove(execution)
        self.changes.notify()

    def stopping(self, place: Place) -> asyncio.Lock:
        """Stops that write one tag take turns by this lock, so a lost link cannot reorder them."""
        return self._stopping[place]

    async def wait_for_turn(self, start: Execution) -> None:
        await asyncio.sleep(0)  # An earlier stop needs this moment to queue its first write.
        while _may_be_stopped(start) or any(_is_in_the_way(e, start) for e in self._before(start)):
            start.require_wanted()
            await self.changes.wait(LOOK_SECONDS)

    def cancelled_by(self, execution: Execution) -> list[Execution]:
        """The earlier commands that must end, now that this one has come."""
        rule = _could_undo if execution.stops else _is_given_up_for
        return [each for each in self._before(execution) if rule(each, execution)]

    def _before(self, execution: Execution) -> list[Execution]:
        return self.under_way[: self.under_way.index(execution)]


def _may_be_stopped(start: Execution) -> bool:
    """Whether the broker may have a stop for a start that has not yet touched a device."""
    return not (start.at.uplink.is_caught_up or start.command.touched)


def _is_in_the_way(earlier: Execution, start: Execution) -> bool:
    """A start keeps all its tags until its last write, so that two handshakes cannot mix."""
    if earlier.stops:
        return any(target.place in start.places for target in earlier.left)
    resumed = start.command.purpose == "resume" and start.command.start == earlier.command.start
    return bool(earlier.left and earlier.places & start.places) and not resumed


def _could_undo(earlier: Execution, stop: Execution) -> bool:
    command = stop.command
    if earlier.command.is_sent_to_stop or earlier.command.own:
        return False
    if command.purpose == "stop" and earlier.command.start == command.start:
        return True
    wanted = {target.place: target.value for target in stop.targets.values()}
    return not earlier.stops and any(
        target.place in wanted and (target.value is None or target.value != wanted[target.place])
        for target in earlier.left
    )


def _is_given_up_for(earlier: Execution, start: Execution) -> bool:
    """Stepchord sends an action's start again only when it no longer waits for the last."""
    old, new = earlier.command, start.command
    retried = old.action and (old.action, old.type, old.data) == (new.action, new.type, new.data)
    return bool(retried) and earlier.at is start.at and not earlier.stops
