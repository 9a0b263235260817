"""What a commit leaves in Redis for the archive, if one has registered.

An entry is a copy, so whatever becomes of its run's keys, it waits until the archive has it.
Readings have a stream of their own, which drops its oldest entries when it is full.
"""

from collections.abc import Sequence
from functools import lru_cache

from graph.job.effects import Effect, Sampled
from graph.job.run import Run
from store import keys
from store.archive.registration import CHART_USER, Registration
from store.jobs import charts
from store.jobs.series import NAME_CHARACTERS, as_kept
from store.redis.format import Damaged, dump, load
from store.redis.transaction import Transaction

_READINGS_BYTES = 1_000
"""A commit's readings are split into entries of about this size, so that their number caps them."""
_ROOM_OF_AN_ENTRY = 1_400
"""What Redis may need for such an entry."""
_READINGS_KEPT_IN_DOUBT = 10_000
_SEPARATOR = b"\x1f"
"""JSON has no control character that is not escaped."""


def as_field(values: Sequence[bytes]) -> bytes:
    """Several stored values as one field of an entry."""
    return _SEPARATOR.join(values)


def values_in(field: bytes) -> list[bytes]:
    return field.split(_SEPARATOR) if field else []


def readings_in(megabytes: int) -> int:
    """How many entries of readings are sure to fit into this room."""
    return megabytes * 1_000_000 // _ROOM_OF_AN_ENTRY


def add_change(
    tx: Transaction,
    before: Run,
    after: Run,
    record: bytes,
    notes: Sequence[bytes],
    visits: Sequence[bytes],
) -> None:
    """Add a run's new notes and visits. Its record goes with them at the turns of its life.

    In between, the archiver reads the record where it is, since an open run's cannot expire.
    """
    if not tx.recall(keys.ARCHIVE):
        return
    if notes or visits:
        _add(tx, after.id, "notes", as_field(notes), "visits", as_field(visits))
    if before.state is not after.state or before.order is not after.order or not after.open:
        digests = sorted({master.chart.digest for master in after.order.masters.values()})
        _add(tx, after.id, "record", record, "charts", " ".join(digests))
        for digest in digests:
            charts.retain(tx, digest, CHART_USER)


def add_order(tx: Transaction, run_id: str, order: bytes) -> None:
    if tx.recall(keys.ARCHIVE):
        _add(tx, run_id, "order", order)


def add_discard(tx: Transaction, run_id: str) -> None:
    if tx.recall(keys.ARCHIVE):
        _add(tx, run_id, "discarded", "1")


def add_readings(tx: Transaction, run_id: str, effects: Sequence[Effect]) -> None:
    if not (registration := tx.recall(keys.ARCHIVE)):
        return
    readings = [
        (
            effect.at,
            effect.after_note,
            effect.sub_recipe,
            name[:NAME_CHARACTERS],
            value if type(value) is float else as_kept(value),
        )
        for effect in effects
        if isinstance(effect, Sampled)
        for name, value in effect.values.items()
    ]
    if not readings:
        return
    parts = [dump(readings)]
    if (size := len(parts[0])) > _READINGS_BYTES:
        each = max(1, len(readings) * _READINGS_BYTES // size)
        parts = [dump(readings[first : first + each]) for first in range(0, len(readings), each)]
    capped = keys.ARCHIVE_READINGS, "MAXLEN", "~", _readings_kept(registration)
    for part in parts:
        tx.write("XADD", *capped, "*", "run", run_id, "readings", part)
    tx.write("ZADD", keys.ARCHIVE_SAMPLED, readings[-1][0], run_id)


def _add(tx: Transaction, run_id: str, *fields: str | bytes) -> None:
    tx.write("XADD", keys.ARCHIVE_JOURNAL, "*", "run", run_id, *fields)


@lru_cache(1)
def _readings_kept(registration: bytes) -> int:
    """A damaged registration must stop no job."""
    try:
        return load(registration, Registration).readings_kept
    except Damaged:
        return _READINGS_KEPT_IN_DOUBT
