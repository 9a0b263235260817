"""The gateway's report of its devices' links, which `doctor` and the console show."""

import msgspec

from engine import routing
from engine.apply import Engine
from engine.routing import EquipmentMessage
from store.monitoring import devices
from store.monitoring.devices import Report
from store.stations.notices import Kind

DEVICES = "stepchord.devices.v1"
REPORT_SECONDS = 5
"""A gateway reports at least this often."""


def keep_report(engine: Engine, received: EquipmentMessage) -> None:
    try:
        report = msgspec.convert(received.data, Report)
    except msgspec.ValidationError as error:
        routing.notice(engine, received, Kind.UNREADABLE, f"it is no report of devices: {error}")
    else:
        engine.transact(lambda unit: devices.keep(unit, received.station, report))
