"""The `…Actuals` lists of a job response, in the shapes of OPC UA job control.

Equipment may report them in any key spelling, and with any values. Known keys get our spelling,
numbers become text where text is wanted, and a value that cannot be made to fit is left out. It
is not lost: the response also has the list as it was reported, among the chart's variables.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import msgspec

from graph.variables import ACTUALS

_Shape = Callable[[Any], Any]


class _Misfit(ValueError):
    pass


def actuals(order: Mapping[str, Any], reported: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """What the order required, overridden by what the equipment reported."""
    lists = {}
    for name in ACTUALS:
        kind = name.removesuffix("Actuals")
        lists[name] = _LISTS[kind](reported.get(name, order.get(f"{kind}Requirements")))
    return lists


def _text(value: Any) -> str:
    if isinstance(value, dict | list | None):
        raise _Misfit
    return value if isinstance(value, str) else msgspec.json.encode(value).decode()


def _integer(value: Any) -> int:
    try:
        return msgspec.convert(value, int, strict=False)
    except msgspec.ValidationError:
        raise _Misfit from None


def _list(item: _Shape) -> _Shape:
    def fit(value: Any) -> list[Any]:
        fitted = []
        for each in value if isinstance(value, list) else [value]:
            with suppress(_Misfit):
                fitted.append(item(each))
        return fitted

    return fit


def _object(bare: str, **fields: _Shape) -> _Shape:
    """A value that is not an object is taken as the field `bare`. Unknown keys are kept."""
    spellings = {name.lower(): name for name in fields}

    def fit(value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            return {bare: fields[bare](_text(value))}
        fitted = {}
        for key, member in value.items():
            name = spellings.get(key.lower().replace("_", ""), key)
            with suppress(_Misfit):
                fitted[name] = fields[name](member) if name in fields else member
        return fitted

    return fit


def _properties(value: Any) -> Any:
    return _list(_PROPERTY)(value)


def _resources(kind: str, *ids: str) -> _Shape:
    texts = dict.fromkeys((*ids, f"{kind}Use", "Quantity"), _text)
    return _list(_object(ids[0], **texts, **_DESCRIBED, Properties=_properties))


_LOCALIZED = _object("Text", Text=_text, Locale=_text)
_UNITS = _object(
    "DisplayName",
    NamespaceUri=_text,
    UnitId=_integer,
    DisplayName=_LOCALIZED,
    Description=_LOCALIZED,
)
_DESCRIBED = {"Description": _list(_LOCALIZED), "EngineeringUnits": _UNITS}
_PROPERTY = _object("ID", ID=_text, Value=lambda v: v, Subproperties=_properties, **_DESCRIBED)
_LISTS = {
    "Personnel": _resources("Personnel", "ID"),
    "Equipment": _resources("Equipment", "ID"),
    "PhysicalAsset": _resources("PhysicalAsset", "ID"),
    "Material": _resources(
        "Material", "MaterialDefinitionID", "MaterialClassID", "MaterialLotID", "MaterialSublotID"
    ),
}
