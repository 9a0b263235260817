"""The queries. They change nothing, so a repeated one is answered afresh."""

from collections.abc import Callable
from typing import Any

from bridges.mes import schema, types
from bridges.mes.shapes import invalid
from bridges.responses import job_response
from engine import orders
from graph.job.lifecycle import LEVELS, UNUSED_LEVELS, State
from graph.station.description import describe
from store.jobs import index
from store.jobs.runs import load_run
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.catalog import Catalog


def _by_id(db: Database, station: str, data: Any) -> dict[str, Any]:
    schema.require_few_items(data)
    run = orders.find(Transaction(db), station, schema.ID_CALL(data, "")["JobOrderID"])
    return {"JobResponse": job_response(db, run)}


def _by_state(db: Database, station: str, data: Any) -> dict[str, Any]:
    schema.require_few_items(data)
    states = _states(schema.STATE_QUERY(data, "")["JobOrderState"])
    listed = (each for each in index.listings(db, station) if each.state in states)
    runs = (load_run(Transaction(db), each.run) for each in listed)
    return {"JobResponses": [job_response(db, run) for run in runs if run and run.state in states]}


def _describe(db: Database, station: str, data: Any) -> dict[str, Any]:
    master_id = schema.DESCRIBE_QUERY(data, "")["WorkMasterID"]["ID"]
    return {"WorkMaster": describe(Catalog(Transaction(db), station), master_id)}


def _states(asked: list[dict[str, Any]]) -> set[State]:
    """The states that a query asks for. A top state alone stands for all its substates."""

    def is_asked(levels: tuple[tuple[int, str], ...]) -> bool:
        return 0 < len(asked) <= len(levels) and all(map(_names, asked, levels))

    states = {state for state, levels in LEVELS.items() if is_asked(levels)}
    if not (states or any(map(is_asked, UNUSED_LEVELS))):
        valid = sorted((*LEVELS.values(), *UNUSED_LEVELS))
        known = ", ".join("/".join(str(number) for number, _ in each) for each in valid)
        fault = f"must be a top state, and perhaps its substate; the StateNumbers are {known}"
        raise invalid("JobOrderState", fault)
    return states


def _names(asked: dict[str, Any], level: tuple[int, str]) -> bool:
    number, text = level
    if "StateNumber" in asked:
        return bool(asked["StateNumber"] == number)
    return bool(asked.get("StateText", {}).get("Text", "").lower() == text.lower())


QUERIES: dict[str, Callable[[Database, str, Any], dict[str, Any]]] = {
    types.QUERY_BY_ID: _by_id,
    types.QUERY_BY_STATE: _by_state,
    types.DESCRIBE: _describe,
}
