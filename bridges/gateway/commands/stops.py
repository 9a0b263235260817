"""A command that switches something off. Each write is tried until it is confirmed.

Writes go in their order, but one that fails or is slow holds up no other. So a stop must do no
harm if one of its writes arrives twice.
"""

import asyncio
from contextlib import suppress
from typing import Any

from bridges.gateway.clock import now
from bridges.gateway.commands.execution import Execution
from bridges.gateway.commands.order import Order
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import Protocol, Reply, Until, Write
from engine.log_limits import rate_limited_logger
from graph.names import quote

log = rate_limited_logger(__name__)

RETRY_SECONDS = 0.25
_HEAD_START_SECONDS = 0.25
"""How long a write may take before the next one goes without it."""
_WAIT_SECONDS = 5
"""How long an `until` without a timeout of its own may hold up the writes after it."""
_REFUSED_SECONDS = 5
"""When a write has been refused for this long, Stepchord is told why. It is still tried."""
_REPEAT_SECONDS = 2


async def run_stop(execution: Execution, order: Order) -> None:
    writes: dict[int, asyncio.Task[None]] = {}
    failure = None
    async with asyncio.TaskGroup() as group:
        for index, step in enumerate(execution.steps):
            if index in execution.command.done:
                continue
            try:
                if isinstance(step, Write):
                    tried = asyncio.Event()
                    writes[index] = group.create_task(
                        _write(execution, index, order, writes, tried)
                    )
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_HEAD_START_SECONDS):
                            await tried.wait()
                    continue
                if isinstance(step, Until):
                    await _wait(execution, index, step)
                elif isinstance(step, Reply):
                    await execution.take_reply(step)
                execution.finish_step(index)
            except Failure as error:
                failure = failure or error
    if failure := next(iter(execution.faults.values()), failure):
        raise failure


async def _write(
    execution: Execution,
    index: int,
    order: Order,
    writes: dict[int, asyncio.Task[None]],
    tried: asyncio.Event,
) -> None:
    """Make one write, after those of this stop that go to the same tag."""
    targets, step = execution.targets, execution.steps[index]
    assert isinstance(step, Write)
    try:
        if index not in targets:
            return
        place = targets[index].place
        for earlier in [n for n in writes if n < index and n in targets]:
            if targets[earlier].place == place:
                await writes[earlier]
        value = await execution.raw_value(step)
        await insist(execution, index, targets[index].tag, value, order, tried)
        execution.finish_step(index)
    except Failure as failure:
        execution.faults[index] = failure
        execution.targets.pop(index, None)
    finally:
        tried.set()


async def insist(
    execution: Execution, index: int, tag: str, value: Any, order: Order, tried: asyncio.Event
) -> None:
    """Make a step's write until its device confirms it. Raises only if the value cannot fit."""
    target, refused_since = execution.targets[index], None
    while True:
        async with order.stopping(target.place):
            while (failure := await _try(execution, index, tag, value)) and (
                failure.kind is Kind.UNREACHABLE or target.device.fault
            ):
                tried.set()
                await target.device.changes.wait(RETRY_SECONDS)
        if not failure:
            return
        if failure.kind is Kind.BAD_VALUE:
            raise failure
        tried.set()
        refused_since = refused_since or now()
        if now() - refused_since > _REFUSED_SECONDS and not execution.command.reply:
            execution.answer(Failure(failure.kind, f"{failure}; the gateway goes on trying"))
        await asyncio.sleep(RETRY_SECONDS if not execution.command.reply else _REPEAT_SECONDS)


async def _try(execution: Execution, index: int, tag: str, value: Any) -> Failure | None:
    device = execution.targets[index].device
    try:
        await device.write(tag, value, lambda _: execution.require_wanted(), urgent=True)
    except Failure as failure:
        if str(failure) != str(execution.faults.get(index)):
            log.warning("%s is not confirmed: %s", quote(execution.command.type), failure)
        execution.faults[index] = failure
        return failure
    execution.faults.pop(index, None)
    return None


async def _wait(execution: Execution, index: int, step: Until) -> None:
    """Wait for a condition. Meanwhile, publish again what only a broker has confirmed."""
    holds_up = any(later > index for later in execution.targets)
    repeating = asyncio.create_task(_repeat(execution, index))
    try:
        await execution.wait_until(step, step.timeout_seconds or (_WAIT_SECONDS * holds_up))
    finally:
        repeating.cancel()


async def _repeat(execution: Execution, before: int) -> None:
    def require_latest(_: Any) -> None:
        if execution.command.overtaken or execution.ended:
            raise Failure(Kind.CANCELLED, "a later command has the tag")

    while not execution.command.overtaken:
        await asyncio.sleep(_REPEAT_SECONDS)
        for index, target in list(execution.targets.items()):
            step, confirmed = execution.steps[index], index in execution.command.done
            if index < before and confirmed and target.device.settings.protocol is Protocol.MQTT:
                assert isinstance(step, Write)
                with suppress(Failure):
                    value = await execution.raw_value(step)
                    await target.device.write(target.tag, value, require_latest, urgent=True)
