"""Whether a station accepts a job order, and the snapshot that an accepted one runs.

There are seven checks: one for each of the five kinds of resource, one for the Work Masters with
their parameters, and one for the number of jobs. A refusal names all that is wrong at once.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from graphlib import CycleError, TopologicalSorter
from typing import Any, Protocol

from graph.chart.chart import Chart
from graph.chart.recipe import Recipe, Step
from graph.job.declared import declared_by
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.job.parameters import initial_values, start_faults
from graph.job.run import Master, Order
from graph.job.values import merged, require_room, size_of
from graph.names import fold, quote
from graph.station import calls
from graph.station.given import Review, review_given
from graph.station.station import Station

RUN_ALWAYS_PREFIX = "always:"
"""The instance of a run-always Work Master has this, and then the Work Master's id, as job id."""

_NO_MASTER = Master(Chart(Recipe((Step("No Work Master", initial=True),))))
"""What an order has in place of a Work Master until it names one. It is shown, but never run."""
_NEVER = 253_402_300_800_000 - 1
"""The last millisecond of the year 9999. A job with this StartTime waits, and blocks no other."""


class Resource(StrEnum):
    EQUIPMENT = "equipment"
    PERSONNEL = "personnel"
    PHYSICAL_ASSET = "physicalasset"
    MATERIAL_CLASS = "materialclass"
    MATERIAL_DEFINITION = "materialdefinition"


class MasterMode(StrEnum):
    CALLABLE = "callable"
    DISABLED = "disabled"
    RUN_ALWAYS = "run_always"


@dataclass(frozen=True, slots=True)
class WorkMaster:
    """A Work Master as a station stores it. A field may be added with a default, never renamed."""

    id: str
    chart: Chart | None = None
    """Its recipe, or None if it has none that we can run."""
    parameters: dict[str, Any] = field(default_factory=dict)
    """None stands for a parameter without a Value."""
    description: str = ""
    dataschema: str = ""
    mode: MasterMode = MasterMode.CALLABLE
    labels: dict[str, str] = field(default_factory=dict)
    """The description of each parameter that has one, by its folded name, for an order form.

    They are kept out of the chart, so that a recipe has the digest that it had without them.
    """


@dataclass(frozen=True, slots=True)
class JobOrder:
    """What a job order asks of a station."""

    job_id: str
    work_masters: dict[str, dict[str, Any]]
    """The Parameters that the order gives for each Work Master that it names, by its id."""
    parameters: dict[str, Any] = field(default_factory=dict)
    """Here and above, a value that came with EngineeringUnits is a `Quantity`."""
    requirements: dict[Resource, tuple[str, ...]] = field(default_factory=dict)
    start_time: int | None = None
    priority: int = 0
    trace: dict[str, str] = field(default_factory=dict)
    may_lack_master: bool = False
    """Whether, if it names no Work Master, it is stored to wait for an Update that does."""


class Catalog(Protocol):
    """What a station has been configured with."""

    def work_master(self, master_id: str) -> WorkMaster | None: ...

    def unlisted(self, kind: Resource, ids: Sequence[str]) -> list[str]: ...


Fault = tuple[str, str]
"""One reason to refuse an order: its error kind, and its message."""


def accept(
    order: JobOrder,
    station: Station,
    catalog: Catalog,
    *,
    new: bool = True,
    warnings: list[str] | None = None,
) -> Order:
    """Return the order with a snapshot of its Work Masters, or raise a Refusal.

    For an Update, pass `new=False`: the job is counted already, so the station needs no room for
    it. What the order's sender may not have meant is added to `warnings`.
    """
    warnings = [] if warnings is None else warnings
    faults = list(_resource_faults(order, catalog))
    if order.job_id.startswith(RUN_ALWAYS_PREFIX):
        message = f"ids that start with {RUN_ALWAYS_PREFIX} are run-always Work Masters'"
        faults.append(("reserved_id", f"{message}: choose another JobOrderID"))
    if order.may_lack_master and not order.work_masters:
        _refuse([*faults, *(_room_faults(station) if new else ())])
        warnings.append(
            "WorkMasterID names no Work Master: the job waits until an Update names one"
        )
        return Order(order.job_id, "", {"": _NO_MASTER}, {}, _NEVER, order.priority, order.trace)
    named = {master_id: catalog.work_master(master_id) for master_id in order.work_masters}
    faults += _choice_faults(named)
    listed = [name for stored in filter(None, named.values()) for name in stored.parameters]
    main, masters, given = "", dict[str, Master](), dict[str, Any]()
    for stored in filter(None, named.values()):
        review = review_given(
            stored.chart, _given(order, stored.id), listed if stored.chart else ()
        )
        faults += _parameter_faults(stored, review, "JobOrderParameters")
        warnings += [f"Work Master {quote(stored.id)}: {each.message}" for each in review.doubts]
        if stored.chart and not main:
            main, masters, given = stored.id, snapshot(stored, catalog, faults), review.values
    _check_calls(main, masters, given, faults, warnings)
    if new:
        faults += _room_faults(station)
    _refuse(faults)
    return Order(order.job_id, main, masters, given, order.start_time, order.priority, order.trace)


def check_run_always(stored: WorkMaster, catalog: Catalog) -> None:
    """Raise a Refusal if a run-always Work Master could not run."""
    subject = f"run-always Work Master {quote(stored.id)}"
    _refuse([] if stored.chart else [_no_recipe(subject, stored)])
    faults = list(_parameter_faults(stored, Review(), "its Parameters"))
    _check_calls(stored.id, snapshot(stored, catalog, faults), {}, faults, [])
    _refuse(faults, f"{subject} could not run: ")


def accept_run_always(stored: WorkMaster, catalog: Catalog) -> Order:
    """Return the order for an instance of a run-always Work Master.

    It is never refused: it passed `check_run_always` as that was when it was stored.
    """
    return Order(RUN_ALWAYS_PREFIX + stored.id, stored.id, snapshot(stored, catalog, []))


def _refuse(faults: Sequence[Fault], preface: str = "") -> None:
    if faults:
        message = "; ".join(dict.fromkeys(message for _, message in faults))
        raise Refusal(ReturnStatus.NOT_ACCEPTED, faults[0][0], preface + message)


def _resource_faults(order: JobOrder, catalog: Catalog) -> Iterator[Fault]:
    for kind, ids in order.requirements.items():
        if missing := catalog.unlisted(kind, ids):
            listed = ", ".join(map(quote, missing))
            yield f"unknown_{kind}", f"this station has no {kind} {listed}: configure it first"


def _room_faults(station: Station) -> Iterator[Fault]:
    if 0 < (limit := station.limits.max_downloadable_job_orders) <= station.jobs_open:
        message = (
            f"max_downloadable_job_orders is {limit}, and this station has {station.jobs_open} "
            "not yet ended: wait until a job ends, cancel one, or raise the limit"
        )
        yield "too_many_jobs", message


def _choice_faults(named: Mapping[str, WorkMaster | None]) -> Iterator[Fault]:
    """Exactly one of the Work Masters that an order names must carry a recipe."""
    for master_id, stored in named.items():
        yield from _use_faults(f"Work Master {quote(master_id)}", stored)
    runnable = [quote(master.id) for master in named.values() if master and master.chart]
    if not named:
        yield "no_recipe", "WorkMasterID names no Work Master: name one that carries a recipe"
    elif len(runnable) > 1:
        yield "several_recipes", f"{', '.join(runnable)} each carry a recipe: name exactly one"
    elif not runnable and all(named.values()):
        for stored in filter(None, named.values()):
            yield _no_recipe(f"Work Master {quote(stored.id)}", stored)


def _use_faults(subject: str, stored: WorkMaster | None) -> Iterator[Fault]:
    if stored is None:
        yield "unknown_workmaster", f"{subject} is not stored at this station: store it first"
    elif stored.mode is not MasterMode.CALLABLE:
        message = f"{subject} has mode {stored.mode}: a job needs it stored with mode callable"
        yield "workmaster_not_callable", message


def _no_recipe(subject: str, stored: WorkMaster) -> Fault:
    found = f"dataschema {quote(stored.dataschema)}" if stored.dataschema else "no dataschema"
    message = (
        f"{subject} carries no recipe that we can run (it has {found}): store it with data, "
        "and a dataschema that the station's metadata lists"
    )
    return "no_recipe", message


def _given(order: JobOrder, master_id: str) -> dict[str, Any]:
    layers = order.work_masters[master_id], order.parameters
    named, own = ({n: value for n, value in each.items() if value is not None} for each in layers)
    return merged(named, own)


def _parameter_faults(stored: WorkMaster, review: Review, where: str) -> Iterator[Fault]:
    values, faults = stored.parameters | review.values, dict[str, str]()
    computed: Collection[str] = ()
    if stored.chart:
        master = Master(stored.chart, stored.parameters)
        values = initial_values(master, review.values)
        faults = start_faults(master, review.values) | review.faults
        computed = declared_by(stored.chart).computed
    supplied = {*computed, *(fold(name) for name, value in values.items() if value is not None)}
    for name in stored.parameters:
        if fold(name) not in supplied:
            faults.setdefault(fold(name), f"parameter {quote(name)} is required")
    subject = f"Work Master {quote(stored.id)}"
    for fault in faults.values():
        yield "bad_parameter", f"{subject}: {fault} (in {where})"
    for doubt in review.doubts:
        if faults and doubt.near_miss:  # It may be why a parameter is missing.
            yield "bad_parameter", f"{subject}: {doubt.message}"
    try:
        require_room(size_of(values))
    except Refusal as refusal:
        yield "bad_parameter", f"the parameters are too large: {refusal.message}"


def _check_calls(
    main: str,
    masters: Mapping[str, Master],
    given: Mapping[str, Any],
    faults: list[Fault],
    warnings: list[str],
) -> None:
    """Add what would keep a sub-recipe from starting. If its call may never come, it only warns."""
    faults += [("bad_parameter", message) for message in calls.unsupplied(masters)]
    for each in () if faults else calls.foreseen(main, masters, given):
        if each.certain:
            faults.append(("bad_parameter", each.message))
        else:
            warnings.append(f"{each.message}; the job aborts if it comes to that action")


def snapshot(main: WorkMaster, catalog: Catalog, faults: list[Fault]) -> dict[str, Master]:
    """A Work Master and all its sub-recipes. What is wrong with them is added to `faults`."""
    masters: dict[str, Master] = {}
    pending, met = [main], {main.id}
    while pending:
        parent = pending.pop()
        assert parent.chart
        masters[parent.id] = Master(parent.chart, parent.parameters)
        for child_id in (each for each in parent.chart.sub_recipes if each not in met):
            met.add(child_id)
            child = catalog.work_master(child_id)
            subject = f"Work Master {quote(child_id)}, a sub-recipe of {quote(parent.id)},"
            faults += _use_faults(subject, child)
            if child and child.chart:
                pending.append(child)
            elif child:
                faults.append(_no_recipe(subject, child))
    try:
        TopologicalSorter({id_: each.chart.sub_recipes for id_, each in masters.items()}).prepare()
    except CycleError as error:
        cycle = [quote(each) for each in reversed(error.args[1])]
        message = f"Work Master {cycle[0]} contains itself: {' -> '.join(cycle)}"
        faults.append(("invalid_recipe", message))
    return masters
