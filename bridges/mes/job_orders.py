"""From a job order in the schema's shape to what the core needs of it."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from bridges.mes.shapes import invalid
from graph.clock import wall_time
from graph.job.units import Quantity
from graph.names import fold, quote
from graph.station.acceptance import JobOrder, Resource

RESOURCE_FIELDS = {
    Resource.EQUIPMENT: ("EquipmentRequirements", "ID"),
    Resource.PERSONNEL: ("PersonnelRequirements", "ID"),
    Resource.PHYSICAL_ASSET: ("PhysicalAssetRequirements", "ID"),
    Resource.MATERIAL_CLASS: ("MaterialRequirements", "MaterialClassID"),
    Resource.MATERIAL_DEFINITION: ("MaterialRequirements", "MaterialDefinitionID"),
}
"""For each kind of resource, the order's list of requirements, and the key of an item's id."""

_NULL_TIME = datetime(1601, 1, 1, tzinfo=UTC)
"""OPC UA has no empty time. It takes this one, and any before it, for none."""


def read_job_order(
    order: Mapping[str, Any], trace: dict[str, str], *, may_lack_master: bool = False
) -> JobOrder:
    masters: dict[str, dict[str, Any]] = {}
    for index, entry in enumerate(order.get("WorkMasterID", ())):
        given = parameter_values(entry, "Parameters", f"JobOrder.WorkMasterID[{index}]")
        masters.setdefault(entry["ID"], {}).update(given)
    requirements = {
        kind: tuple(dict.fromkeys(item[key] for item in order.get(field, ()) if item.get(key)))
        for kind, (field, key) in RESOURCE_FIELDS.items()
    }
    start = datetime.fromisoformat(order["StartTime"]) if order.get("StartTime") else _NULL_TIME
    return JobOrder(
        order["JobOrderID"],
        masters,
        parameter_values(order, "JobOrderParameters", "JobOrder"),
        requirements,
        wall_time(start) if start > _NULL_TIME else None,
        order.get("Priority") or 0,
        trace,
        may_lack_master,
    )


def parameter_values(owner: Mapping[str, Any], field: str, path: str) -> dict[str, Any]:
    """The value of each parameter: its Value, or an object of its Subparameters, or else None.

    A Value that has EngineeringUnits is a `Quantity`.
    """
    values = _plain_values(owner, field, path)
    for parameter in owner.get(field, ()):
        if parameter.get("Value") is not None and (units := parameter.get("EngineeringUnits")):
            values[parameter["ID"]] = Quantity(
                parameter["Value"],
                units.get("DisplayName", {}).get("Text", ""),
                units.get("UnitId"),
                units.get("NamespaceUri", ""),
            )
    return values


def _plain_values(owner: Mapping[str, Any], field: str, path: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    names: set[str] = set()
    for index, parameter in enumerate(owner.get(field, ())):
        name, value, here = parameter["ID"], parameter.get("Value"), f"{path}.{field}[{index}]"
        if fold(name) in names:
            raise invalid(here, f"gives {quote(name)} again (letter case aside); give it once")
        names.add(fold(name))
        if value is None:
            value = _plain_values(parameter, "Subparameters", here) or None
        values[name] = value
    return values
