"""The `…Actuals` lists of a job response, which have the shapes of an order's requirements.

An MES that sends a wrong shape is refused. Equipment cannot be, so the parts of its report that do
not fit are left out. The list as it was reported stays among the chart's variables.
"""

from collections.abc import Mapping
from typing import Any

from bridges.mes.schema import JOB_ORDER
from graph.job.lifecycle import Refusal
from graph.job.values import ACTUALS


def actuals(order: Mapping[str, Any], reported: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """Each list as the equipment reported it, or else as the order required it."""
    lists = {}
    for name in ACTUALS:
        field = name.replace("Actuals", "Requirements")
        if name in reported:
            lists[name] = [item for each in reported[name] if (item := _fitted(field, each))]
        else:
            lists[name] = order.get(field, [])
    return lists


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
