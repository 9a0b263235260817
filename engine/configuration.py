"""Configuring a station, and releasing one that has halted.

Each public function is work for `Engine.transact`, and has written nothing if it raises Refusal.
Each saves the station's record, so an order that is being checked at that moment is checked again.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from engine.unit import Unit
from graph.chart.recipe import Recipe
from graph.copying import replace
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.names import quote
from graph.station.acceptance import MasterMode, Resource, WorkMaster, check_run_always
from graph.station.station import Limits
from recipes.checks import self_containing
from store.stations import notices, run_always
from store.stations.catalog import Catalog


@dataclass(frozen=True, slots=True)
class _Proposed(Catalog):
    """The catalog as a change would leave it."""

    changed: Mapping[str, WorkMaster | None]

    def work_master(self, master_id: str) -> WorkMaster | None:
        if master_id in self.changed:
            return self.changed[master_id]
        return Catalog.work_master(self, master_id)


def add_resources(unit: Unit, station: str, kind: Resource, ids: Iterable[str]) -> None:
    catalog = _change(unit, station)
    for each in ids:
        catalog.add_resource(kind, each)


def remove_resources(unit: Unit, station: str, kind: Resource, ids: Iterable[str]) -> None:
    catalog = _change(unit, station)
    for each in ids:
        catalog.remove_resource(kind, each)


def add_work_masters(unit: Unit, station: str, masters: Iterable[WorkMaster]) -> None:
    """Store all of these Work Masters, or none. Of two with the same id, the later is stored."""
    added = {master.id: master for master in masters}
    unit.station(station)  # Guards what is read next.
    _refuse_cycles(added, _Proposed(unit, station, added))
    _check_run_always(unit, station, added)
    catalog = _change(unit, station)
    for master in added.values():
        catalog.put_work_master(master)


def remove_work_masters(unit: Unit, station: str, ids: Iterable[str]) -> None:
    """Remove Work Masters. Jobs that were accepted already keep their snapshots of them."""
    removed = dict.fromkeys(ids)
    _check_run_always(unit, station, removed)
    catalog = _change(unit, station)
    for each in removed:
        catalog.remove_work_master(each)


def set_limits(unit: Unit, station: str, limits: Mapping[str, int | None]) -> None:
    """Set these fields of `Limits`, and no others. None restores a default."""
    record = unit.station(station)
    values = {
        name: getattr(Limits(), name) if value is None else value for name, value in limits.items()
    }
    unit.save_station(replace(record, limits=replace(record.limits, **values)))


def release(unit: Unit, station: str, by: str) -> None:
    """Let a halted station start jobs again. Releasing one that runs changes nothing."""
    if (record := unit.station(station)).halted:
        unit.save_station(record.released())
        unit.arbiter.release(station)
        notices.add(unit, station, notices.Kind.RELEASED, record.halted, by=by)
        unit.reconcile_run_always_later(station)


def _change(unit: Unit, station: str) -> Catalog:
    """Save the station, so that its version guards the change, and return its catalog."""
    unit.save_station(unit.station(station))
    return Catalog(unit, station)


def _check_run_always(unit: Unit, station: str, changed: Mapping[str, WorkMaster | None]) -> None:
    """Refuse a change after which a run-always Work Master could not run.

    If the change is sound, the station's instances are started or stopped after the commit.
    """
    unit.station(station)  # Guards what is read next.
    proposed = _Proposed(unit, station, changed)
    present = [entry.work_master for entry in run_always.of_station(unit, station)]
    masters = filter(None, map(proposed.work_master, dict.fromkeys((*present, *changed))))
    running = [master for master in masters if master.mode is MasterMode.RUN_ALWAYS]
    for master in running:
        check_run_always(master, proposed)
    for master in running:
        run_always.add(unit, station, master.id)
    if present or running:
        unit.reconcile_run_always_later(station)


def _refuse_cycles(added: Mapping[str, WorkMaster], catalog: Catalog) -> None:
    @cache
    def recipe_of(master_id: str) -> Recipe | None:
        master = catalog.work_master(master_id)
        return master.chart.recipe if master and master.chart else None

    faults = [
        f"Work Master {quote(master.id)}: {problem}"
        for master in added.values()
        if master.chart
        for problem in self_containing(master.id, master.chart.recipe, recipe_of)
    ]
    if faults:
        raise Refusal(ReturnStatus.NOT_ACCEPTED, "invalid_recipe", "; ".join(faults))
