"""The links from a station's gateway to its devices, in an operator's words."""

from dataclasses import dataclass

from bridges.equipment.devices import REPORT_SECONDS
from graph.clock import Now
from graph.names import quote
from store.monitoring.devices import LastReport

_SILENT_MS = 3 * REPORT_SECONDS * 1000


@dataclass(frozen=True, slots=True)
class DeviceView:
    name: str
    protocol: str
    connected: bool | None
    """None while the gateway itself is not heard."""
    fault: str


def devices_of(last: LastReport | None, now: Now) -> tuple[tuple[DeviceView, ...], tuple[str, ...]]:
    """Each device, and a sentence for each thing that is wrong. It may have no gateway."""
    if not last:
        return (), ()
    report, silence = last.report, now.steady - last.at
    if report.ended or silence > _SILENT_MS:
        how = "has ended" if report.ended else f"has not been heard for {silence // 1000} s"
        views = tuple(DeviceView(each.name, each.protocol, None, "") for each in report.devices)
        return views, (f"The gateway {how}",)
    views = tuple(DeviceView(d.name, d.protocol, not d.fault, d.fault) for d in report.devices)
    problems = [f"Device {quote(d.name)} cannot be reached: {d.fault}" for d in views if d.fault]
    if report.unconfirmed:
        stops = ", ".join(map(quote, report.unconfirmed))
        problems.insert(0, f"Something may still be on: no device has confirmed {stops}")
    return views, tuple(problems)
