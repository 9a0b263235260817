"""What a station says of a Work Master to whoever fills in an order for it."""

from typing import Any

from graph.chart.recipe import Parameter
from graph.job.formula import formula_version
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.job.parameters import initial_values
from graph.job.run import Master
from graph.job.typed import type_of
from graph.names import fold, quote
from graph.station.acceptance import Catalog, WorkMaster, snapshot
from graph.station.given import known_names


def describe(catalog: Catalog, master_id: str) -> dict[str, Any]:
    """A Work Master's description, as plain JSON data. Raises a Refusal if it is not stored."""
    if (stored := catalog.work_master(master_id)) is None:
        message = f"Work Master {quote(master_id)} is not stored at this station: store it first"
        raise Refusal(ReturnStatus.NOT_ACCEPTED, "unknown_workmaster", message)
    chart = stored.chart
    parameters = {fold(each.name): each for each in chart.recipe.parameters} if chart else {}
    for name in stored.parameters:
        parameters.setdefault(fold(name), Parameter(name))
    start = initial_values(Master(chart, stored.parameters), {}) if chart else stored.parameters
    values = {fold(name): value for name, value in start.items()}
    listed = set(map(fold, stored.parameters))
    signals = chart.signals if chart else {}  # No order can set these.
    return {
        "ID": stored.id,
        "Description": stored.description,
        "mode": stored.mode.value,
        "recipe_digest": chart.digest if chart else None,
        "version": version_of(stored, catalog),
        "parameters": [
            _parameter(each, values.get(key), listed=key in listed)
            for key, each in parameters.items()
        ],
        "variables": [
            {"name": name, "type": type_of(None, values.get(fold(name)))}
            for name in (known_names(chart) if chart else ())
            if fold(name) not in parameters and fold(name) not in signals
        ],
    }


def version_of(stored: WorkMaster, catalog: Catalog) -> str | None:
    """The version of a formula, over those of its sub-recipes that are stored."""
    return formula_version(stored.id, snapshot(stored, catalog, [])) if stored.chart else None


def _parameter(parameter: Parameter, value: Any, *, listed: bool) -> dict[str, Any]:
    """`listed` says that the Work Master names it, so that it cannot go without a value."""
    return {
        "name": parameter.name,
        "type": type_of(parameter, value),
        "default": value,
        "required": parameter.required or (listed and value is None),
        "min": parameter.min,
        "max": parameter.max,
        "unit": parameter.unit,
        "choices": list(parameter.choices),
        "key": parameter.key,
        "locked": parameter.locked,
        "computed": parameter.computed,
    }
