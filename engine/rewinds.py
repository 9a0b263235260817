"""What is done at a station when Redis has gone back in time.

The machines may have moved in ways that Redis no longer knows of. So the station halts, and its
jobs are held before they command anything. A command that was waiting keeps its id, so equipment
that has had it already will know it as a repeat.
"""

from contextlib import suppress

from engine.unit import Unit
from graph.job.inputs import Interrupt
from graph.job.lifecycle import State
from store.jobs import index, outbox
from store.redis.format import Damaged
from store.stations import publication

REASON = (
    "Redis has gone back in time, and has forgotten some of what was done here. Check what is on "
    "or open at the equipment, and switch off by hand what no job shows as on. Abort each job that "
    "had got further than it shows, cancel each that has run already, and have the MES send again "
    "the orders that are missing"
)


def halt(unit: Unit, name: str, least_seq: int = 0) -> None:
    """Halt a station and hold its jobs. Its next index will have a `seq` above `least_seq`."""
    station = unit.station(name)
    if REASON not in station.halted:
        unit.save_station(station.halted_again(REASON))
    unit.arbiter.block_all(name, "Redis has gone back in time, and may have forgotten an owner")
    running = index.running(unit, name)
    outbox.withhold(unit, name, running)
    for run_id in running:
        with suppress(Damaged):
            run = unit.run(run_id)
            if run and (run.state, run.interruption) != (State.HELD, REASON):
                unit.advance(run, Interrupt(REASON))
    publication.raise_seq(unit, name, least_seq)


def halt_if_index_is_ahead(unit: Unit, name: str, seq: int, *, under_way: bool) -> bool:
    """Compare Redis with an index that it gave us, and halt the station if that is newer.

    A Redis that has never published an index is a new one. That is a loss only if the index shows
    a job `under_way`.
    """
    stored = publication.stored_seq(unit, name)
    if went_back := seq > stored and (stored > 0 or under_way):
        halt(unit, name, seq)
    return went_back
