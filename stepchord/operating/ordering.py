"""Ordering a batch from a form, by the very call that an MES would make."""

from dataclasses import dataclass
from itertools import count
from typing import Any
from urllib.parse import quote as percent_encode
from uuid import uuid4

from msgspec import Struct

from bridges.mes import inbound, types
from bridges.mes.requests import read_request
from bridges.mqtt.envelope import Envelope
from engine.apply import Engine
from engine.unit import Unit
from graph.chart.recipe import FieldType, Parameter
from graph.job.lifecycle import Method, Refusal, ReturnStatus, invalid_request, wrong_state
from graph.job.parameters import about, initial_values, start_faults
from graph.job.run import Master
from graph.job.typed import Unreadable, read_typed
from graph.names import fold, quote, suggest
from graph.station.acceptance import MasterMode
from graph.station.description import describe, version_of
from stepchord.operating.acts import confirmed
from stepchord.operating.arguments import name_in
from stepchord.operating.finding import require_station
from store.jobs import index
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.catalog import Catalog

_NAME_CHARACTERS = 200
"""How much of a Work Master's id goes into a proposed job id."""


class Form(Struct, frozen=True, forbid_unknown_fields=True):
    """What an operator has filled in."""

    station: str
    work_master: str
    values: dict[str, Any] = {}
    """Text is read as what a person typed, and empty text leaves the Work Master's value."""
    chosen: dict[str, Any] = {}
    """The values that were picked from a list, which are taken as they are."""
    job_id: str = ""
    """If it is empty, one is made from the Work Master's id and a number."""
    version: str = ""
    """If given, the order is refused unless the formula still has this version."""
    call_id: str = ""
    """The same form with the same call id is ordered only once, as an MES's repeated call is."""


@dataclass(frozen=True, slots=True)
class Preview:
    """What would become of a form."""

    job_id: str
    values: dict[str, Any]
    """What the job would start with, computed parameters too, by their folded names."""
    faults: dict[str, str]
    """A sentence for each parameter that is wrong, by its folded name."""
    refusal: str
    """Why the station would refuse the order, or empty text if it would not."""
    warnings: tuple[str, ...]
    ahead: int
    """How many jobs run, or are allowed to start, at the station."""
    halted: str


@dataclass(frozen=True, slots=True)
class Ordered:
    job_id: str
    run_id: str
    """It is empty if the job has been cleared already."""
    warnings: tuple[str, ...]


def orderable(db: Database, station: str) -> list[dict[str, Any]]:
    """The Work Masters that an order may name, described, with each parameter's key and label."""
    require_station(db, station)
    catalog, found = Catalog(Transaction(db), station), []
    for master in catalog.work_masters():
        if master.chart and master.mode is MasterMode.CALLABLE:
            found.append(described := describe(catalog, master.id))
            for each in described["parameters"]:
                key = fold(each["name"])
                each |= {"folded": key, "label": master.labels.get(key, "")}
    return found


def preview(engine: Engine, form: Form) -> Preview:
    """Make the call in a unit of work that is never committed, so the same rules judge it."""
    unit = Unit(engine.db)
    draft = _Draft(unit, form)
    refusal, warnings = "; ".join(draft.unreadable.values()), list[str]()
    try:
        if not refusal:
            request = read_request(form.station, draft.call("preview"), engine.plugins.readers)
            warnings += (*request.warnings, *(request.work(unit) or ()))
    except Refusal as refused:
        refusal = refused.message
    values = {fold(name): v for name, v in initial_values(draft.master, draft.values).items()}
    faults = start_faults(draft.master, draft.values) | draft.unreadable
    ahead = draft.station.places_taken + draft.station.jobs_allowed
    return Preview(
        draft.job_id, values, faults, refusal, tuple(warnings), ahead, draft.station.halted
    )


def order(engine: Engine, form: Form, by: str) -> Ordered:
    """Call StoreAndStart in the operator's name, or raise `Refusal`."""
    who, draft = name_in("the operator's name", by), _Draft(Unit(engine.db), form)
    if draft.unreadable:
        raise invalid_request("; ".join(draft.unreadable.values()))
    if form.call_id and not form.job_id:
        raise invalid_request("a call_id needs a job_id, or a repeat would be another order")
    engine.look_back()
    answer = inbound.answer(engine, form.station, draft.call(who))
    if answer.status is not ReturnStatus.SUCCESS:
        raise Refusal(answer.status, answer.error_kind, answer.error_message)
    listing = index.find(Transaction(engine.db), form.station, draft.job_id)
    warnings = (*answer.data.get("Warnings", ()), *confirmed(engine, form.station))
    return Ordered(draft.job_id, listing.run if listing else "", warnings)


class _Draft:
    """A form, read by what its station knows of the Work Master."""

    def __init__(self, unit: Unit, form: Form) -> None:
        require_station(unit.db, name_in("the station's name", form.station))
        self._form, self.station = form, unit.station(form.station)
        catalog = Catalog(unit, form.station)
        described = describe(catalog, name_in("the Work Master's id", form.work_master))
        stored = catalog.work_master(form.work_master)
        if not (stored and stored.chart):
            raise invalid_request(f"Work Master {quote(form.work_master)} carries no recipe")
        if form.version and form.version != version_of(stored, catalog):
            raise wrong_state(f"Work Master {quote(stored.id)} has changed; open the form again")
        self.master = Master(stored.chart, stored.parameters)
        self.values: dict[str, Any] = {}
        self.unreadable: dict[str, str] = {}
        self._read({fold(each["name"]): each for each in described["parameters"]})
        self.job_id = form.job_id.strip() or self._unused_id(unit)

    def call(self, who: str) -> Envelope:
        job_order = {
            "JobOrderID": self.job_id,
            "WorkMasterID": [{"ID": self._form.work_master}],
            "JobOrderParameters": [{"ID": n, "Value": v} for n, v in self.values.items()],
        }
        call_id = self._form.call_id or str(uuid4())
        type_ = types.call_type(Method.STORE_AND_START)
        return Envelope(call_id, percent_encode(who), type_, {"JobOrder": job_order})

    def _read(self, parameters: dict[str, dict[str, Any]]) -> None:
        for name, given in (self._form.values | self._form.chosen).items():
            if not (known := parameters.get(fold(name))):
                hint = suggest(name, [each["name"] for each in parameters.values()])
                raise invalid_request(f"the Work Master has no parameter {quote(name)}{hint}")
            parameter = Parameter(known["name"], type=known["type"] and FieldType(known["type"]))
            try:
                typed = isinstance(given, str) and name not in self._form.chosen
                if (value := read_typed(given.strip(), parameter) if typed else given) is not None:
                    self.values[parameter.name] = value
            except Unreadable as error:
                self.unreadable[fold(name)] = about(parameter, str(error))

    def _unused_id(self, unit: Unit) -> str:
        name = self._form.work_master[:_NAME_CHARACTERS]
        ids = (f"{name}-{number}" for number in count(self.station.jobs_stored + 1))
        return next(each for each in ids if not index.find(unit, self._form.station, each))
