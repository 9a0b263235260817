"""What a job makes: its product and its lot."""

from collections.abc import Iterable
from typing import Any

from msgspec import Struct

from graph.job.run import Run
from graph.names import clip, fold
from stepchord.operating.values import current_values
from store import keys
from store.redis.database import Database
from store.redis.format import Damaged, load

_LONGEST = 200


class _Described(Struct):
    """Just enough of a stored Work Master, so that its recipe need not be loaded."""

    description: str = ""


def products(db: Database, runs: Iterable[Run]) -> dict[str, str]:
    """By run id, the Description that its Work Master has now, or empty text. One round trip."""
    masters = {run.id: (run.station, run.order.work_master) for run in runs}
    reads = db.redis.pipeline(transaction=False)
    for station, master_id in (distinct := list(set(masters.values()))):
        reads.hget(keys.work_masters(station), master_id)
    described = dict(zip(distinct, map(_description, reads.execute()), strict=True))
    return {run_id: described[master] for run_id, master in masters.items()}


def lot_of(run: Run) -> Any:
    """The value of the job's parameter or variable `lot`, if it has one."""
    if run.root:
        return variable.value if (variable := run.root.variables.get("lot")) else None
    return next((v for name, v in current_values(run).items() if fold(name) == "lot"), None)


def _description(stored: bytes | None) -> str:
    try:
        return clip(load(stored, _Described).description, _LONGEST) if stored else ""
    except Damaged:
        return ""
