"""A station's signals: following their tags, and sending their values to Stepchord."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from bridges.equipment.adapting import SIGNAL
from bridges.gateway.clock import Changes, now
from bridges.gateway.devices.device import Device, Reading
from bridges.gateway.file.model import Protocol, Signal, SignalType
from bridges.gateway.uplink import Outgoing, Uplink
from bridges.gateway.values import Scale, field_of, has_field, maybe_boolean
from engine.log_limits import rate_limited_logger
from graph.expressions import Path, heads
from graph.names import fold, quote

log = rate_limited_logger(__name__)

_GATHER_SECONDS = 0.01
"""After a message, further changes gather for this long. The first change never waits."""


def signal_reading(signal: Signal, raw: Reading) -> Reading:
    """What a reading of a signal's tag means for the signal."""
    value = raw.value
    if signal.type is SignalType.STRING and raw.text and not signal.field:
        return raw._replace(value=raw.text, fault="")
    if raw.fault:
        return raw
    if signal.field and (value := field_of(value, signal.field)) is None:
        return raw._replace(value=None, fault=f"it has no value for {quote(signal.field)}")
    if signal.type is SignalType.BOOLEAN:
        value = maybe_boolean(value)
    elif signal.type is SignalType.STRING:
        value = str(value)
    elif signal.scale is not None or signal.offset is not None:
        value = Scale(signal.scale, signal.offset).from_raw(value)
    elif value is raw.value:
        return raw
    fault = f"its value is no {signal.type or 'number'}" if value is None else ""
    return raw._replace(value=value, fault=fault)


class Signals:
    def __init__(
        self, signals: Mapping[str, Signal], devices: Mapping[str, Device], uplink: Uplink
    ) -> None:
        self._signals, self._devices, self._uplink = signals, devices, uplink
        self._by_folded_name = {fold(name): name for name in signals}
        self.values: dict[str, Any] = {}
        """The latest value of each signal. One that has had no reading yet is missing."""
        self.listeners: dict[str, list[Callable[[], None]]] = defaultdict(list)
        self._polled: set[str] = set()
        """The signals whose value is known to be current for as long as their link is good."""
        self._sent: dict[str, Any] = {}
        self._unsent: dict[str, Any] = {}
        self._unconfirmed: dict[str, object] = {}
        """For each signal, the message with its last value, until the broker has that."""
        self._sent_at = 0.0
        self._sending: asyncio.Handle | None = None
        for name, signal in signals.items():
            devices[signal.device].watch(signal.tag, partial(self._take, name, signal))
            if devices[signal.device].settings.protocol is not Protocol.MQTT:
                self._polled.add(name)

    def named(self, paths: Iterable[Path]) -> list[str]:
        """The signals that these names of an expression may read."""
        folded = dict.fromkeys(head for path in paths for head, _ in heads(path))
        return [self._by_folded_name[each] for each in folded if each in self._by_folded_name]

    async def fresh(self, names: list[str]) -> dict[str, Any]:
        """Read signals from their devices now. The last poll may be from before a write."""
        values, by_device = {}, defaultdict(list)
        for name in names:
            if name in self._polled:
                by_device[self._signals[name].device].append(name)

        async def read(device: str, group: list[str]) -> None:
            readings = await self._devices[device].read([self._signals[n].tag for n in group])
            for name, raw in zip(group, readings, strict=True):
                values[name] = signal_reading(self._signals[name], raw).value

        await asyncio.gather(*(read(device, group) for device, group in by_device.items()))
        return {name: values.get(name, self.values.get(name)) for name in names}

    async def wait_for_change(self, names: list[str], at_most: float) -> None:
        changes = Changes()
        for name in names:
            self.listeners[name].append(changes.notify)
        try:
            await changes.wait(at_most)
        finally:
            for name in names:
                self.listeners[name].remove(changes.notify)

    def send_again(self) -> None:
        """Send each good value that is known to be current, so that it does not grow old."""
        self.flush()
        current = (name for name in self._polled if self.values.get(name) is not None)
        self._unsent = {name: self.values[name] for name in current}
        self.flush()

    def send_what_was_missed(self) -> None:
        """On a new link to the broker. An MQTT device's value goes only if it may not have gone."""
        self._unsent |= {
            name: value
            for name, value in self.values.items()
            if name in self._polled or name in self._unconfirmed or value is None
        }
        self.flush()

    def _take(self, name: str, signal: Signal, raw: Reading) -> None:
        polled = name in self._polled
        is_object = isinstance(raw.value, dict)
        if signal.field and is_object and not polled and not has_field(raw.value, signal.field):
            return
        value, fault, *_ = signal_reading(signal, raw)
        if name not in self.values or not _is_same(value, self.values[name]):
            if fault and not self._devices[signal.device].fault:
                log.warning("signal %s is unknown: %s", quote(name), fault)
            self.values[name] = value
            self._queue(name, signal, value, changed=True)
            for listener in self.listeners.get(name, ()):
                listener()
        elif not polled:
            self._queue(name, signal, value, changed=False)

    def _queue(self, name: str, signal: Signal, value: Any, *, changed: bool) -> None:
        last = self._unsent.get(name, self._sent.get(name))
        numbers = type(value) in (int, float) and type(last) in (int, float)
        if name in self._polled and numbers and abs(value - last) < signal.deadband:
            return
        if changed and name in self._unsent:  # Every change is sent, so that no edge is lost.
            self.flush()
        self._unsent[name] = value
        if not self._sending:
            delay = max(0, self._sent_at + _GATHER_SECONDS - now())
            self._sending = asyncio.get_running_loop().call_later(delay, self.flush)

    def flush(self) -> None:
        """Send what has gathered. A reply or an event must not overtake the values behind it."""
        if self._sending:
            self._sending.cancel()
        values, self._unsent, self._sending = self._unsent, {}, None
        if values:
            self._sent |= values
            self._sent_at = now()
            self._unconfirmed |= dict.fromkeys(values.keys() - self._polled, values)
            self._uplink.send_now(Outgoing(SIGNAL, values), partial(self._settle, values))

    def _settle(self, values: dict[str, Any], refusal: str) -> None:
        if refusal:
            log.error("the broker refused a message with signals: %s", refusal)
        for name in [name for name, message in self._unconfirmed.items() if message is values]:
            del self._unconfirmed[name]

    def forget(self) -> None:
        """Say that nothing is known any more, since the gateway is about to end."""
        self._unsent = dict.fromkeys(self._signals)
        self.flush()


def _is_same(value: Any, other: Any) -> bool:
    return bool(value == other) and isinstance(value, bool) == isinstance(other, bool)
