"""One station of the gateway: its parts, joined, and what is done for it each second."""

import asyncio
from collections.abc import Mapping

from bridges.equipment.devices import DEVICES, REPORT_SECONDS
from bridges.gateway import health
from bridges.gateway.clock import now
from bridges.gateway.commands.execution import Workplace
from bridges.gateway.commands.intake import Intake
from bridges.gateway.commands.order import Order
from bridges.gateway.devices.device import Device
from bridges.gateway.events import EventWatch
from bridges.gateway.file.access import with_login
from bridges.gateway.file.model import DeviceFile
from bridges.gateway.ledger import Ledger
from bridges.gateway.signals import Signals
from bridges.gateway.uplink import Outgoing, Uplink
from bridges.gateway.watchdog import Watchdog
from engine.settings import Settings

_LOOK_SECONDS = 0.1
_TIDY_SECONDS = 3600
_SLOW_STOP_SECONDS = 10
_ENDING_SECONDS = 5
_QUIET_SECONDS = 0.75
"""After a hold, Stepchord sends stop commands. A gateway that ends waits this long for them."""


class Station:
    def __init__(
        self,
        name: str,
        file: DeviceFile,
        settings: Settings,
        devices: Mapping[str, Device],
        order: Order,
    ) -> None:
        self.name, own = name, file.stations[name]
        self.devices = [device for each, device in devices.items() if each in own.devices]
        self._ledger = ledger = Ledger(health.file_of(settings, name, ".sqlite3"))
        self._health = health.Sign(settings, name)
        url = with_login(settings.mqtt, own.user, own.password)
        self.uplink = uplink = Uplink(settings, url, name, ledger)
        self._signals = signals = Signals(own.signals, devices, uplink)
        self.watchdog = watchdog = Watchdog(name, own, uplink, ledger)
        at = Workplace(name, file, own, devices, signals, uplink, ledger, watchdog)
        self._intake = Intake(at, order)
        watchdog.make_safe = self._intake.make_safe
        for type_, event in own.events.items():
            EventWatch(type_, event, signals, uplink, ledger)
        self._reported: object = None
        self._reported_at = 0.0

    async def run(self) -> None:
        self._intake.recover()
        self.watchdog.begin()
        async with asyncio.TaskGroup() as group:
            group.create_task(self._keep_time())
            await self.uplink.run(self._on_connection, self._intake.take, self.watchdog.hear)

    async def wind_up(self) -> None:
        """Make the station safe, and give its stops and its hold a little time to get through."""
        began, intake = now(), self._intake
        quiet = _QUIET_SECONDS if self.watchdog.end() else 0
        while now() < began + _ENDING_SECONDS:
            unsent = not (self.watchdog.is_settled and self.uplink.is_idle)
            if any(e.stops for e in intake.under_way) or (unsent and self.uplink.is_connected):
                intake.last_taken_at = now()
            elif now() - max(began, intake.last_taken_at) >= quiet:
                break
            await asyncio.sleep(0.01)
        self._signals.forget()
        self._report(ended=True)
        self.uplink.hang_up()

    def close(self) -> None:
        self._health.remove()
        self._ledger.close()

    def _on_connection(self) -> None:
        self.watchdog.announce()
        self._signals.send_what_was_missed()
        self._reported = None

    async def _keep_time(self) -> None:
        next_second = next_tidying = now()
        while True:
            self.watchdog.look()
            self._report()
            if now() >= next_second:
                next_second = max(next_second + 1, now())
                self._signals.send_again()
                self._health.renew(ready=self.uplink.is_ready)
            if now() >= next_tidying:
                next_tidying = now() + _TIDY_SECONDS
                self._ledger.forget_old()
            await asyncio.sleep(_LOOK_SECONDS)

    def _report(self, *, ended: bool = False) -> None:
        """Tell Stepchord of each device's link, when one changes and every few seconds."""
        links = [
            {"name": each.name, "protocol": each.settings.protocol, "fault": each.fault}
            for each in self.devices
        ]
        stops = [each for each in self._intake.under_way if each.stops]
        stuck = [
            e.command.type for e in stops if e.faults or now() - e.began_at > _SLOW_STOP_SECONDS
        ]
        report = {"devices": links, "unconfirmed": sorted(set(stuck)), "ended": ended}
        due = report != self._reported or now() - self._reported_at >= REPORT_SECONDS
        if due and all(each.tried.is_set() for each in self.devices):
            self._reported, self._reported_at = report, now()
            self.uplink.send_now(Outgoing(DEVICES, report), expiry_seconds=2 * REPORT_SECONDS)
