"""The `…Actuals` lists of a job response, which have the shapes of an order's requirements.

An MES that sends a wrong shape is refused. Equipment cannot be, so the parts of its report that do
not fit are left out. The list as it was reported stays among the chart's variables.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from bridges.mes.schema import JOB_ORDER
from graph.job.lifecycle import Refusal
from graph.job.material import Material
from graph.job.values import ACTUALS


def actuals(
    order: Mapping[str, Any], reported: Mapping[str, list[Any]], materials: Sequence[Material] = ()
) -> dict[str, list[Any]]:
    """Each list as the equipment reported it and the recipe recorded it, or else as ordered."""
    lists = {}
    for name in ACTUALS:
        field = name.replace("Actuals", "Requirements")
        recorded = [*map(_material, materials)] if name == "MaterialActuals" else []
        if name in reported or recorded:
            fitted = (_fitted(field, each) for each in reported.get(name, ()))
            lists[name] = [*filter(None, fitted), *recorded]
        else:
            lists[name] = order.get(field, [])
    return lists


def _material(used: Material) -> dict[str, Any]:
    """OPC UA's quantity is text, and the target has no field of its own there."""
    fields = {
        "MaterialDefinitionID": used.material,
        "MaterialLotID": used.lot,
        "MaterialUse": used.use.value,
        "Quantity": "" if used.actual is None else f"{Decimal(f'{used.actual:.15g}'):f}",
        "EngineeringUnits": used.unit and {"DisplayName": {"Text": used.unit}},
        "Properties": used.target is not None and [{"ID": "target", "Value": used.target}],
    }
    return {name: value for name, value in fields.items() if value}


def _fitted(field: str, item: Any) -> dict[str, Any]:
    if not isinstance(item, dict):
        return _shaped(field, item)
    fitted: dict[str, Any] = {}
    for key, value in item.items():
        fitted |= _shaped(field, {key: value})
    return fitted


def _shaped(field: str, item: Any) -> dict[str, Any]:
    try:
        shaped: dict[str, Any] = JOB_ORDER({"JobOrderID": "-", field: [item]}, "")[field][0]
    except Refusal:
        return {}
    return shaped
