"""The equipment's hold: an event that holds every job that has started at its station.

It is a safety message, so it is never refused. What is wrong with it leaves a notice, and the
default takes its place.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from bridges.mqtt.envelope import Envelope
from engine.apply import Engine
from engine.routing import EquipmentMessage
from engine.unit import FaultyJob, Unit
from graph import limits
from graph.clock import wall_time
from graph.copying import replace
from graph.job.inputs import EquipmentHold
from graph.job.lifecycle import State
from graph.job.run import Run
from graph.names import quote, suggest
from store import keys
from store.jobs import index
from store.jobs.runs import load_run
from store.redis.format import Damaged
from store.stations import notices
from store.stations.notices import Kind

HOLD = "stepchord.hold.v1"

_NO_REASON = "held by the equipment"
_TRIES_AT_ONCE = 3
"""After this many commits for all jobs have lost to other writers, each job gets its own."""
_FIELDS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "reason": ("text", lambda value: isinstance(value, str) and bool(value.strip())),
    "outputs_off": ("true or false", lambda value: isinstance(value, bool)),
    "off_seconds": (
        f"a number from 0 to {limits.LONGEST_SECONDS}",
        lambda value: type(value) in (int, float) and 0 <= value <= limits.LONGEST_SECONDS,
    ),
}


def hold_station(
    engine: Engine,
    received: EquipmentMessage,
    event: Envelope,
    *,
    from_backlog: bool,
    unreadable: str = "",
) -> None:
    """Apply a hold, once. `unreadable` says why its data could not be read, if it could not."""
    holding = _Holding(received, event, from_backlog, unreadable)
    while True:
        try:
            if engine.transact(holding.work):
                return
        except FaultyJob as fault:  # It could not even be aborted. The others must still be held.
            if fault.run.id in holding.passed_over:
                raise
            holding.passed_over[fault.run.id] = str(fault)


class _Holding:
    """The work of applying one hold."""

    def __init__(
        self, received: EquipmentMessage, event: Envelope, from_backlog: bool, unreadable: str
    ) -> None:
        self._received = received
        self._station, self._fingerprint = received.station, received.fingerprint
        self._id, self._sent_at = event.id, event.attributes.get("time", "")
        self._hold, faults = _read(received.data)
        self._faults = [unreadable] if unreadable else faults
        self._may_be_old = from_backlog and self._hold.outputs_off
        self._tries = 0
        self.passed_over: dict[str, str] = {}
        """For each run that cannot be held, why not."""

    def work(self, unit: Unit) -> bool:
        """Hold the jobs that have not got this hold yet, and return whether none is left."""
        if unit.first_answer(self._station, self._fingerprint):
            self._notice_repeat(unit)
            return True
        unit.station(self._station)  # The commit then fails if another job starts meanwhile.
        unit.write_recalled(keys.last_hold(self._station), self._id.encode(errors="replace"))
        progress = f"{self._fingerprint}/runs"
        done = (unit.first_answer(self._station, progress) or b"").decode().split()
        left = sorted(set(index.running(unit, self._station)).difference(done))
        self._tries += 1
        batch = left if self._tries <= _TRIES_AT_ONCE else left[:1]
        for run in self._load(unit, batch):
            unit.advance(run, self._aged(unit, run))
        if batch != left:
            unit.mark_seen(self._station, progress, " ".join(done + batch).encode())
            return False
        unit.mark_seen(self._station, self._fingerprint)
        if self._faults:
            faults = "; ".join(self._faults)
            self._notice(unit, Kind.UNREADABLE, f"it holds the station, with defaults: {faults}")
        for run_id, cause in self.passed_over.items():
            self._notice(unit, Kind.UNMATCHED, f"run {run_id} could not be held: {cause}")
        if not done + left:
            reason = f"no job was running to be held: {self._hold.reason}"
            self._notice(unit, Kind.UNMATCHED, reason)
        return True

    def _load(self, unit: Unit, run_ids: list[str]) -> Iterator[Run]:
        for run_id in run_ids:
            try:
                if run_id not in self.passed_over and (run := load_run(unit, run_id)):
                    yield run
            except Damaged as error:
                self.passed_over[run_id] = str(error)

    def _aged(self, unit: Unit, run: Run) -> EquipmentHold:
        """The hold for one job, with the time that it waited in the broker in its `off_seconds`."""
        if not self._may_be_old:
            return self._hold
        sent, waited = self._sent(unit, run), 0.0
        if sent is None:
            remark = (
                "it may have waited in the broker, and has no time that can be right, so the "
                "outputs may have been off for longer than the job counts"
            )
        else:
            waited = (unit.now.wall - sent) / 1000
            remark = f"by its time it waited {waited:.1f} s, which the job counts as time off"
        self._notice(unit, Kind.LATE, remark, run.order.job_id)
        return replace(self._hold, off_seconds=self._hold.off_seconds + waited)

    def _sent(self, unit: Unit, run: Run) -> int | None:
        """The wall time in the event's `time`, unless that shows the sender's clock to be wrong.

        A hold cannot be older than a job whose start the bridge saw while it was up to date.
        """
        with suppress(ValueError, TypeError):  # A TypeError is a time without a zone.
            sent = wall_time(datetime.fromisoformat(self._sent_at))
            unseen = run.id in index.started_too_lately(unit, self._station, for_backlog=True)
            if sent <= unit.now.wall and (unseen or sent >= (run.started or 0)):
                return sent
        return None

    def _notice_repeat(self, unit: Unit) -> None:
        """A sender that uses one id for every hold would otherwise be ignored without a word."""
        runs = self._load(unit, index.running(unit, self._station))
        if any(run.state is not State.HELD for run in runs):
            reason = "it repeats a hold that was applied, so it held nothing; give each its own id"
            self._notice(unit, Kind.LATE, reason)

    def _notice(self, unit: Unit, kind: Kind, reason: str, job_id: str = "") -> None:
        notices.add(unit, self._station, kind, reason, HOLD, self._received.data, job_id)


def _read(data: Any) -> tuple[EquipmentHold, list[str]]:
    """The hold that an event's data describes, and what is wrong with that data."""
    if not isinstance(data, dict):
        return EquipmentHold(_NO_REASON), ["its data must be an object with a reason"]
    fields: dict[str, Any] = {"reason": _NO_REASON}
    faults = [] if data.get("reason") is not None else ["it has no reason"]
    for name, value in data.items():
        if name in _FIELDS:
            wanted, fits = _FIELDS[name]
            if fits(value):
                fields[name] = value
            elif value is not None:
                faults.append(f"{name} must be {wanted}")
        elif hint := suggest(name, _FIELDS.keys() - data.keys()):
            faults.append(f"a hold has no field {quote(name)}{hint}")
    fields["reason"] = fields["reason"][: limits.COMMENT_CHARACTERS]
    return EquipmentHold(**fields), faults
