"""A command that switches something on. No write of it is ever made twice.

The ledger gets each write before the device does. If it is not known whether a write arrived, the
tag is read. If the tag shows the value, the command goes on, and else it is in doubt.
"""

from collections.abc import Callable
from typing import Any

from bridges.gateway.clock import now
from bridges.gateway.commands.command import Unsure
from bridges.gateway.commands.execution import LOOK_SECONDS, Execution
from bridges.gateway.commands.order import Order
from bridges.gateway.devices.device import Device
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import Protocol, Reply, Until, Write

_RECONNECT_SECONDS = 10
"""How long to wait for a device to come back and show what became of a write."""


async def run_start(execution: Execution, order: Order) -> None:
    for failure in execution.faults.values():  # Better none of it than half.
        raise failure
    await order.wait_for_turn(execution)
    for index, step in enumerate(execution.steps):
        if index in execution.command.done:
            continue
        match step:
            case Write():
                await write_once(execution, index, step)
            case Until():
                await execution.wait_until(step, step.timeout_seconds)
            case Reply():
                await execution.take_reply(step)
        execution.finish_step(index)


async def write_once(execution: Execution, index: int, step: Write) -> None:
    """Make one of a start's writes, unless a gateway that has died may have made it already."""
    command, target = execution.command, execution.targets[index]
    cause = f"{target.device.describe(target.tag)}: the gateway ended while it was being written"
    if not command.unsure:
        try:
            value, left = await execution.raw_value(step), execution.seconds_left
            before = recording(execution, lambda shown: Unsure(index, target.tag, shown))
            return await target.device.write(target.tag, value, before, expiry_seconds=left)
        except Failure as failure:
            if failure.kind is not Kind.IN_DOUBT:
                raise
            cause = str(failure)
    if not (command.unsure and await _shows(target.device, command.unsure)):
        raise Failure(Kind.IN_DOUBT, f"{cause}; it is in doubt, and was not written again")
    return None


def recording(
    execution: Execution, unsure: Callable[[Any], Unsure | None]
) -> Callable[[Any], None]:
    """What must happen just before a start's write: the ledger and the watchdog learn of it."""

    def before(shown: Any) -> None:
        command, at = execution.command, execution.at
        execution.require_wanted()
        with at.ledger.transaction(synced=True, required=True):
            at.watchdog.switched_on(command, execution.places)
            command.unsure, command.touched = unsure(shown), True
            execution.save()

    return before


async def _shows(device: Device, unsure: Unsure) -> bool:
    if device.settings.protocol is Protocol.MQTT:  # A topic shows nothing of what was sent to it.
        return False
    give_up_at = now() + _RECONNECT_SECONDS
    while True:
        (reading,) = await device.read([unsure.tag])
        if not reading.unreachable or now() > give_up_at:
            return bool(reading.value == unsure.shown)
        await device.changes.wait(LOOK_SECONDS)
