"""The payloads that an MES sends: OPC 40001-3's, and those of configuration."""

import re
from itertools import islice
from typing import Any

from bridges.mes.shapes import (
    Nullable,
    Record,
    Shape,
    as_it_is,
    date_time,
    identifier,
    integer,
    invalid,
    list_of,
    one_of,
    plain,
    text,
)
from graph.copying import replace
from graph.job.spelling import MOST_DOUBTS, Doubt
from graph.limits import LIST_ITEMS
from graph.station.acceptance import MasterMode

_TEXT = Record({"Locale": text, "Text": text}, short="Text")
_UNITS = Record(
    {"NamespaceUri": text, "UnitId": integer(), "DisplayName": _TEXT, "Description": _TEXT},
    short="DisplayName",
)
_DESCRIBED: dict[str, Shape] = {"Description": list_of(_TEXT), "EngineeringUnits": _UNITS}
_VALUED: dict[str, Shape] = {"Value": Nullable(as_it_is), **_DESCRIBED}


_PROPERTY = Record({"ID": text, **_VALUED})
_PARAMETER = Record({"ID": identifier, **_VALUED}, required="ID", short="ID")
_properties, _parameters = list_of(_PROPERTY), list_of(_PARAMETER)
_PROPERTY.add_field("Subproperties", _properties)
_PARAMETER.add_field("Subparameters", _parameters)
_RESOURCE: dict[str, Shape] = {**_DESCRIBED, "Quantity": Nullable(text), "Properties": _properties}
_MATERIAL_FIELDS = ("ClassID", "DefinitionID", "LotID", "SublotID", "Use")
_MATERIAL = Record({f"Material{name}": Nullable(text) for name in _MATERIAL_FIELDS} | _RESOURCE)
_WORK_MASTER: dict[str, Shape] = {"ID": identifier, "Description": _TEXT, "Parameters": _parameters}


def _resource(use: str) -> Record:
    return Record({"ID": text, use: Nullable(text), **_RESOURCE}, short="ID")


JOB_ORDER = Record(
    {
        "JobOrderID": identifier,
        "Description": list_of(_TEXT),
        "WorkMasterID": list_of(Record(_WORK_MASTER, required="ID", short="ID")),
        "StartTime": Nullable(date_time),
        "EndTime": Nullable(date_time),
        "Priority": Nullable(integer()),
        "JobOrderParameters": _parameters,
        "PersonnelRequirements": list_of(_resource("PersonnelUse")),
        "EquipmentRequirements": list_of(_resource("EquipmentUse")),
        "PhysicalAssetRequirements": list_of(_resource("PhysicalAssetUse")),
        "MaterialRequirements": list_of(_MATERIAL),
    },
    required="JobOrderID",
)

ORDER_CALL = Record({"JobOrder": JOB_ORDER, "Comment": list_of(_TEXT)}, required="JobOrder")
ID_CALL = Record({"JobOrderID": identifier, "Comment": list_of(_TEXT)}, required="JobOrderID")

_STATE = Record({"StateNumber": integer(), "StateText": _TEXT}, short="StateNumber")
STATE_QUERY = Record({"JobOrderState": list_of(_STATE)}, required="JobOrderState")

_NAMED = Record({"ID": identifier}, required="ID", short="ID")
DESCRIBE_QUERY = Record({"WorkMasterID": _NAMED}, required="WorkMasterID")

WORK_MASTER_FIELDS = _WORK_MASTER | {
    "data": as_it_is,
    "dataschema": text,
    "mode": one_of(*MasterMode),
}
WORK_MASTER = Record(WORK_MASTER_FIELDS, required="ID")
LEAST_LIMITS = {"max_downloadable_job_orders": 0, "max_running_jobs": 1, "halt_after_faults": 0}
LIMITS = Record({name: Nullable(integer(n)) for name, n in LEAST_LIMITS.items()}, closed=True)
LIMIT_NAMES = Record(dict.fromkeys(LEAST_LIMITS, Nullable(as_it_is)), closed=True)


_LIST_KEYS = re.compile(
    "joborder(state)?|workmasterid|description|comment|.*(requirements|parameters|properties)"
)


def require_few_items(data: Any) -> None:
    """Refuse a payload whose lists have too many items in all. Users' own data is not counted.

    The size limit alone is not enough, because an item of two bytes becomes a whole object when it
    is brought into shape.
    """
    waiting, items = [data], 0
    while waiting:
        value = waiting.pop()
        if isinstance(value, dict):
            waiting += (v for key, v in value.items() if _LIST_KEYS.fullmatch(plain(key)))
        elif isinstance(value, list):
            if (items := items + len(value)) > LIST_ITEMS:
                raise invalid("", f"is over the limit of {LIST_ITEMS} items in all its lists")
            waiting += value


def doubts_about(shape: Record, shaped: dict[str, Any], path: str = "") -> list[Doubt]:
    """The doubts about the fields of a payload that its shape does not know."""
    found = islice(shape.unknown_fields(shaped, path), MOST_DOUBTS)
    return [
        replace(doubt, message=f"{at}: {doubt.message}") if at else doubt for at, doubt in found
    ]


def named_by(key: str) -> Record:
    """The shape of a configuration item of which only the id matters."""
    return Record({key: identifier}, required=key, short=key)
