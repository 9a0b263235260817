"""Converting a value from the EngineeringUnits that it came in to its parameter's `unit`.

The table is small on purpose. A general library has to guess, and takes `C` for a coulomb.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any
from unicodedata import normalize

from graph.names import quote

_GALLON, _POUND, _INCH = Fraction("3.785411784"), Fraction("0.45359237"), Fraction("0.0254")
_PSI = _POUND * Fraction("9.80665") / _INCH**2

# For each dimension: a unit's code in UNECE Recommendation 20, its size, and its spellings.
_TABLE: dict[str, tuple[tuple[str, str | Fraction, str], ...]] = {
    "time": (
        ("C26", "0.001", "ms, msec, millisecond"),
        ("SEC", "1", "s, sec, secs, second"),
        ("MIN", "60", "min, mins, minute"),
        ("HUR", "3600", "h, hr, hrs, hour"),
        ("DAY", "86400", "d, day, days"),
    ),
    "mass": (
        ("MGM", "0.000001", "mg, milligram"),
        ("GRM", "0.001", "g, gram"),
        ("KGM", "1", "kg, Kg, KG, kilogram"),
        ("TNE", "1000", "t, tonne"),
        ("ONZ", _POUND / 16, "oz"),
        ("LBR", _POUND, "lb, lbs, pound"),
    ),
    "volume": (
        ("4G", "0.000001", "µl, µL, ul, uL, microlitre, microliter"),
        ("MLT", "0.001", "ml, mL, millilitre, milliliter"),
        ("CMQ", "0.001", "cm³"),
        ("CLT", "0.01", "cl, cL"),
        ("DLT", "0.1", "dl, dL"),
        ("LTR", "1", "l, L, litre, liter"),
        ("DMQ", "1", "dm³"),
        ("HLT", "100", "hl, hL, hectolitre, hectoliter"),
        ("MTQ", "1000", "m³"),
        ("GLL", _GALLON, "gal (US)"),
        ("GLI", "4.54609", "gal (UK)"),
    ),
    "length": (
        ("4H", "0.000001", "µm, um, micrometre, micrometer"),
        ("MMT", "0.001", "mm, millimetre, millimeter"),
        ("CMT", "0.01", "cm, centimetre, centimeter"),
        ("MTR", "1", "m, metre, meter"),
        ("KMT", "1000", "km, kilometre, kilometer"),
        ("INH", _INCH, "in, inch, inches"),
        ("FOT", _INCH * 12, "ft, foot, feet"),
    ),
    "temperature": (
        ("KEL", "1", "K, kelvin"),
        ("CEL", "1", "°C, ºC, C, degC, celsius"),
        ("FAH", "5/9", "°F, ºF, F, degF, fahrenheit"),
    ),
    "pressure": (
        ("PAL", "1", "Pa, pascal"),
        ("A97", "100", "hPa"),
        ("KPA", "1000", "kPa"),
        ("MPA", "1000000", "MPa"),
        ("MBR", "100", "mbar, millibar"),
        ("BAR", "100000", "bar"),
        ("ATM", "101325", "atm"),
        ("PS", _PSI, "psi, PSI, lbf/in²"),
    ),
}
_ABOVE_ZERO = {"CEL": Fraction("273.15"), "FAH": Fraction("459.67")}


@dataclass(frozen=True, slots=True)
class Quantity:
    """A value with the EngineeringUnits that it was sent in."""

    value: Any
    name: str = ""
    unit_id: int | None = None
    namespace: str = ""
    """Whose `unit_id` it is. Without one, it is UNECE's."""


@dataclass(frozen=True, slots=True)
class _Unit:
    symbol: str
    dimension: str
    size: Fraction
    offset: Fraction
    """How many of this unit lie between absolute zero and its own zero."""


class Inconvertible(ValueError):
    """The message follows a parameter's name: `is a time in "s", but is given as a mass...`."""


def _spelling(name: str) -> str:
    """A symbol keeps its case, since `mPa` is not `MPa`. A word may have any, and a plural."""
    plain = normalize("NFKC", name).strip()
    return plain.lower().removesuffix("s") if len(plain) > 4 else plain


_BY_ID: dict[int, _Unit] = {}
_BY_NAME: dict[str, _Unit] = {}
for _dimension, _rows in _TABLE.items():
    for _code, _size, _names in _rows:
        _symbol, *_others = _names.split(", ")
        _unit = _Unit(_symbol, _dimension, Fraction(_size), _ABOVE_ZERO.get(_code, Fraction()))
        _BY_ID[int.from_bytes(_code.encode())] = _unit  # As OPC UA makes a UnitId of the code.
        _BY_NAME |= dict.fromkeys(map(_spelling, (_symbol, *_others)), _unit)


def convert(given: Quantity, unit: str) -> tuple[Any, str]:
    """The value in `unit`, and a doubt about it or empty text. Raises `Inconvertible`."""
    by_id = given.unit_id if not given.namespace or "cefact" in given.namespace.lower() else None
    source = _BY_ID.get(by_id or 0) or _BY_NAME.get(_spelling(given.name))
    target = _BY_NAME.get(_spelling(unit))
    if not unit or not (given.name or given.unit_id not in (None, 0, -1)):
        return given.value, ""
    if given.name.strip() == unit.strip():
        if source and target and source != target:
            return given.value, f"is taken in {quote(unit)}, but its UnitId means {source.symbol}"
        return given.value, ""
    sent = quote(source.symbol if source else given.name or f"UnitId {given.unit_id}")
    if not (source and target):
        unknown = quote(unit) if source else sent
        return given.value, (
            f"is given in {sent} and used as it is in {quote(unit)}, "
            f"because {unknown} is not in the table of units"
        )
    if source.dimension != target.dimension:
        raise Inconvertible(
            f"is a {target.dimension} in {quote(unit)}, but is given as a {source.dimension} "
            f"in {sent}"
        )
    if (source.size, source.offset) == (target.size, target.offset):
        return given.value, ""
    if type(given.value) not in (int, float):
        raise Inconvertible(f"must be a number, to be converted from {sent} to {quote(unit)}")
    exact = (Fraction(str(given.value)) + source.offset) * source.size / target.size - target.offset
    if abs(exact) >= 2**63:
        raise Inconvertible(f"is too large once it is converted from {sent} to {quote(unit)}")
    return int(exact) if exact.denominator == 1 else float(exact), ""
