"""Running the gateway. It is one thread, in which nothing waits for a device or for a broker."""

import asyncio
import gc
import signal
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import count

from bridges.gateway.clock import now
from bridges.gateway.commands.order import Order
from bridges.gateway.devices import make_device
from bridges.gateway.devices.device import Device
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import DeviceFile
from bridges.gateway.ledger import LedgerError
from bridges.gateway.station import Station
from bridges.gateway.watchdog import GAP_SECONDS
from engine.log_limits import rate_limited_logger
from engine.settings import Settings

log = rate_limited_logger(__name__)

_COUNTERS = (2**15, 2**7, 2)
"""Where a heartbeat tag wraps around: the first of these that fits its type."""


def run_gateway(file: DeviceFile, settings: Settings) -> int:
    """Run until a signal says to end, and return the exit status."""
    try:
        asyncio.run(_serve(file, settings))
    except LedgerError as error:
        log.error("%s", error)
        return 2
    return 0


async def _serve(file: DeviceFile, settings: Settings) -> None:
    loop, told_to_end, order = asyncio.get_running_loop(), asyncio.Event(), Order()
    # Host names are looked up in threads, and one that hangs must not keep another waiting.
    loop.set_default_executor(ThreadPoolExecutor(2 * len(file.devices) + 1))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN or number is signal.SIGTERM:
            loop.add_signal_handler(number, told_to_end.set)
    devices = {name: make_device(name, each) for name, each in file.devices.items()}
    with ExitStack() as stack:
        stations = [
            stack.enter_context(closing(Station(name, file, settings, devices, order)))
            for name in file.stations
        ]
        gc.freeze()  # A full garbage collection of all that is imported would delay a command.
        async with asyncio.TaskGroup() as group:
            work = [
                *(each.run() for each in devices.values()),
                *(each.run() for each in stations),
                *(
                    _count_up(each, stations)
                    for each in devices.values()
                    if each.settings.heartbeat
                ),
                _say_ready(stations),
            ]
            tasks = [group.create_task(each) for each in work]
            await told_to_end.wait()
            await asyncio.gather(*(each.wind_up() for each in stations))
            for task in (*(each.task for each in order.under_way), *tasks):
                if task:
                    task.cancel()


async def _say_ready(stations: Sequence[Station]) -> None:
    for station in stations:
        for device in station.devices:
            await device.tried.wait()
    while not all(each.uplink.is_ready for each in stations):
        await asyncio.sleep(0.01)
    log.info("ready: %s", ", ".join(each.name for each in stations))


async def _count_up(device: Device, stations: Sequence[Station]) -> None:
    """Count a device's heartbeat tag up, while Stepchord is heard for the stations that use it.

    A station for which it has never been heard does not count: it may not be configured yet.
    """
    users = [each for each in stations if device in each.devices] or stations
    for number in count(1):
        await asyncio.sleep(1)
        heard = [at for each in users if (at := each.watchdog.last_heartbeat)]
        for limit in _COUNTERS if heard and now() - min(heard) <= GAP_SECONDS else ():
            try:
                tag = device.settings.heartbeat
                await device.write(tag, number % limit, lambda _: None, urgent=True)
                break
            except Failure as failure:
                if failure.kind is not Kind.BAD_VALUE or limit == _COUNTERS[-1]:
                    if not device.fault:
                        log.error("a heartbeat tag cannot be written: %s", failure)
                    break
