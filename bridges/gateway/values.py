"""From a tag's raw value to a signal's, and back. A value is never cut to fit a tag."""

import math
import struct
from dataclasses import dataclass
from typing import Any

from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import DeviceFile, StationSettings, Write
from bridges.gateway.file.tags import FORMATS, ModbusTag, place_of
from bridges.gateway.templates import as_text
from graph.chart.recipe import DeclaredSignal, FieldType
from graph.expressions import pick
from graph.expressions.paths import split
from graph.job.readings import good_value
from graph.names import clip, quote

_NUMBER = DeclaredSignal("", FieldType.NUMBER)
_BOOLEAN = DeclaredSignal("", FieldType.BOOLEAN)


class Scaled(float):
    """A raw value that scaling gave. An integer tag takes the nearest whole number."""


@dataclass(frozen=True, slots=True)
class Scale:
    """A value is raw * `factor` + `offset`. It is false if neither was given."""

    factor: float | None = None
    offset: float | None = None

    def __bool__(self) -> bool:
        return self.factor is not None or self.offset is not None

    def from_raw(self, raw: Any) -> Any:
        """None, if it must be scaled and is no number."""
        if not self:
            return raw
        if (number := good_value(_NUMBER, raw)) is None:
            return None
        return _tidy(number * (self.factor or 1) + (self.offset or 0))

    def to_raw(self, value: Any) -> Any:
        if not self:
            return value
        raw = _tidy((as_number(value) - (self.offset or 0)) / (self.factor or 1))
        if raw is None:
            raise _unfit(value, "it is too large to be scaled")
        return Scaled(raw)


def scale_of(file: DeviceFile, station: StationSettings, write: Write) -> Scale:
    """The scale of a write: its own, or else that of a signal on the same tag."""
    if own := Scale(write.scale, write.offset):
        return own
    protocol = file.devices[write.device].protocol
    for signal in station.signals.values():
        scale = Scale(signal.scale, signal.offset)
        if scale and signal.device == write.device and not signal.field:
            try:
                if place_of(protocol, signal.tag) == place_of(protocol, write.tag):
                    return scale
            except ValueError:  # The checks report that.
                continue
    return own


def field_of(value: Any, field: str) -> Any:
    """The part of a value that a `field` such as `SR04.Distance` or `emeters[0].power` names."""
    return pick(value, split(field))


def has_field(value: Any, field: str) -> bool:
    """Whether a message says anything about a field. Many devices send only what has changed."""
    return field_of(_without_nulls(value), field) is not None


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items()}
    return [_without_nulls(each) for each in value] if isinstance(value, list) else True


def as_boolean(value: Any) -> bool:
    if (found := maybe_boolean(value)) is None:
        raise _unfit(value, "it takes true or false")
    return found


def maybe_boolean(value: Any) -> bool | None:
    found: bool | None = good_value(_BOOLEAN, value)
    return found


def as_number(value: Any) -> float:
    found: float | None = value if isinstance(value, Scaled) else good_value(_NUMBER, value)
    if found is None:
        raise _unfit(value, "it takes a number")
    return found


def as_integer(value: Any, bits: int, *, signed: bool) -> int:
    """True and false are 1 and 0, since many PLCs keep a switch in a word."""
    number = int(value) if isinstance(value, bool) else as_number(value)
    whole = round(number)
    least = -(2 ** (bits - 1)) if signed else 0
    most = least + 2**bits - 1
    if not least <= whole <= most or (whole != number and not isinstance(value, Scaled)):
        raise _unfit(value, f"it takes whole numbers from {least} to {most}")
    return whole


def as_float32(value: Any) -> float:
    try:
        return short_float32(struct.unpack(">f", struct.pack(">f", as_number(value)))[0])
    except OverflowError:
        raise _unfit(value, "it takes numbers up to 3.4e38") from None


def short_float32(value: float) -> float:
    """The shortest decimal that stands for a 32-bit float: 73.1, and not 73.09999847."""
    packed = struct.pack(">f", value)
    for digits in (6, 7, 8):
        short = float(f"{value:.{digits}g}")
        if abs(short) < 3.4e38 and struct.pack(">f", short) == packed:
            return short
    return value


def modbus_words(tag: ModbusTag, value: Any) -> tuple[Any, list[int]]:
    """A value as a Modbus tag will show it, and its registers with the high word first."""
    if not tag.type:
        return as_boolean(value), []
    count = tag.end - tag.address
    if tag.type == "float32":
        shown = as_float32(value)
    else:
        shown = as_integer(value, 16 * count, signed=tag.type.startswith("int"))
    return shown, list(struct.unpack(f">{count}H", struct.pack(FORMATS[tag.type], shown)))


def _tidy(number: float) -> float | None:
    """735 * 0.1 is 73.5, and not 73.50000000000001."""
    if isinstance(number, int):
        return number
    return float(f"{number:.13g}") if math.isfinite(number) else None


def _unfit(value: Any, why: str) -> Failure:
    scaled = isinstance(value, Scaled)
    shown = (
        quote(value) if isinstance(value, str) else clip(as_text(+value if scaled else value), 60)
    )
    which = "the scaled value" if scaled else "the value"
    return Failure(Kind.BAD_VALUE, f"{which} {shown} does not fit its tag: {why}")
