"""What an operator can do. Each act is an input of the job, so its journal says who and when."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from engine import configuration, rewinds
from engine.apply import Engine
from engine.unit import UNKNOWN_RUN, Unit
from graph import status
from graph.job import inputs
from graph.job.lifecycle import (
    INTERRUPTED,
    QUEUED,
    TRANSITIONS,
    UNDER_WAY,
    Method,
    Refusal,
    ReturnStatus,
    State,
    invalid_request,
    wrong_state,
)
from graph.job.run import Run
from graph.job.scope import Scope
from graph.names import quote, suggest
from graph.rules.advancing import waiting_visits
from stepchord.operating.arguments import checked, name_in
from stepchord.operating.latches import left_out
from stepchord.operating.typed_values import doubts_about, read_answer, read_variable
from store.jobs.runs import load_run
from store.stations.record import load_station, station_names

_REPLICAS_SECONDS = 3
_UNCONFIRMED = (
    "too few of Redis's replicas have this, so only its stop commands are sent for now, and a "
    "failover would undo it"
)
_METHODS = {
    "start": Method.START,
    "pause": Method.PAUSE,
    "resume": Method.RESUME,
    "stop": Method.STOP,
    "abort": Method.ABORT,
}

VERBS: dict[str, dict[str, bool]] = {
    **{verb: {"comment": False} for verb in _METHODS},
    "answer": {"attempt": True, "values": False, "typed": False},
    "set": {"name": True, "value": True, "scope": False, "typed": False, "reason": False},
    "retry": {"attempt": False},
    "skip": {"attempt": True, "reason": False},
    "breakpoints": {"steps": True},
    "step": {},
    "continue": {},
    "begin-at": {"step": True},
    "advance": {"reason": True, "step": False, "to": False, "visit": False},
}
"""The arguments of each verb, and whether they are required.

`attempt` is that of a `Prompt` or a `HeldAction`, and `scope` the id of a `ScopeView`. `steps`
replaces all breakpoints. An empty `step` begins at the initial step again. With `typed`, a value
that is text is read as what a person typed, by the type of what it is for. `visit` is that of an
`Advanceable`; with it, a later visit of the same step is not advanced by mistake.
"""

OF_OPERATORS = frozenset((*_METHODS, "answer", "retry"))
"""The verbs that run a batch as its recipe says. The others are for engineers."""


def act(engine: Engine, run_id: str, verb: str, arguments: dict[str, Any], by: str) -> list[str]:
    """Apply an operator's verb to a run and return its warnings, or raise `Refusal`.

    A refusal changes nothing.
    """
    if verb not in VERBS:
        raise invalid_request(f"there is no verb {quote(verb)}{suggest(verb, VERBS)}")
    given, who = checked(verb, arguments, VERBS[verb]), name_in("the operator's name", by)

    def work(unit: Unit) -> tuple[str, list[str]]:
        if (run := load_run(unit, run_id)) is None:
            raise Refusal(UNKNOWN_RUN.status, UNKNOWN_RUN.kind, UNKNOWN_RUN.message)
        request = _input(run, verb, given, who)
        if refused := unit.advance(run, request).refused:
            raise Refusal(refused.status, refused.kind, refused.message)
        return run.station, list(_warnings(run, request))

    engine.look_back()
    station, warnings = engine.transact(work)
    return warnings + confirmed(engine, station)


def confirmed(engine: Engine, station: str) -> list[str]:
    """Wait until the replicas have an operator's act, and return a warning if they do not."""
    return [] if engine.db.witness.wait([station], _REPLICAS_SECONDS) else [_UNCONFIRMED]


def release(engine: Engine, station: str, by: str) -> None:
    """Let a halted station start jobs again. Its notices keep who did, and when."""
    name, who = name_in("the station's name", station), name_in("the operator's name", by)

    def work(unit: Unit) -> None:
        if (record := load_station(unit, name)) is None:
            message = f"there is no station {quote(name)}"
            raise Refusal(ReturnStatus.INVALID_REQUEST, "unknown_station", message)
        if not record.halted:
            raise wrong_state(f"station {quote(name)} is not halted")
        configuration.release(unit, name, who)

    engine.look_back()
    engine.transact(work)
    engine.db.witness.wait((), _REPLICAS_SECONDS)  # If it is lost, the station only stays halted.


def restored(engine: Engine, stations: Sequence[str] | None) -> list[str]:
    """Halt these stations, or all, because Redis is an old copy. Returns their names.

    The MES may have seen any `seq`, but none that has grown faster than the milliseconds.
    """
    for name in (names := sorted(stations or station_names(engine.db.redis))):
        engine.transact(partial(_halt_as_restored, name))
    return names


def _halt_as_restored(name: str, unit: Unit) -> None:
    rewinds.halt(unit, name, least_seq=unit.now.wall)


def allowed(run: Run) -> tuple[str, ...]:
    """The verbs that a job takes as it stands."""
    interrupted = run.state in INTERRUPTED
    held = len(list(status.held_actions(run))) if interrupted else 0
    clear = not status.is_tripped(run)
    skip_resumes = run.state is State.HELD and held == 1
    possible = {
        **{verb: (method, run.state) in TRANSITIONS for verb, method in _METHODS.items()},
        "resume": interrupted and clear,
        "answer": any(status.open_prompts(run)),
        "set": run.state in UNDER_WAY,
        "retry": held and clear,
        "skip": held and _can_skip_one(run) and (clear or not skip_resumes),
        "breakpoints": run.open,
        "step": interrupted and clear,
        "continue": interrupted and clear,
        "begin-at": run.state in QUEUED,
        "advance": clear and any(waiting_visits(run)),
    }
    return tuple(verb for verb in VERBS if possible[verb])


def _can_skip_one(run: Run) -> bool:
    return any(a.action not in run.chart(scope).acquires for scope, a in status.held_actions(run))


def _input(run: Run, verb: str, given: dict[str, Any], by: str) -> inputs.Input:
    match verb:
        case "answer":
            attempt, values = given["attempt"], given.get("values", {})
            typed = given.get("typed")
            return inputs.Answer(
                attempt, read_answer(run, attempt, values) if typed else values, by
            )
        case "set":
            name, value, scope_id = given["name"], given["value"], given.get("scope", "")
            if given.get("typed") and isinstance(value, str) and (scope := _scope(run, scope_id)):
                value = read_variable(run, scope, name, value)
            return inputs.SetVariable(name, value, scope_id, by, given.get("reason", ""))
        case "retry":
            return inputs.Call(Method.RESUME, by, _retried(run, given.get("attempt")))
        case "skip":
            return inputs.Skip(given["attempt"], by, given.get("reason", ""))
        case "breakpoints":
            return inputs.Commission(breakpoints=given["steps"], by=by)
        case "step":
            return inputs.SingleStep(by)
        case "continue":
            return inputs.Call(Method.RESUME, by, "continue to the next breakpoint")
        case "begin-at":
            return inputs.Commission(begin_at=given["step"], by=by)
        case "advance":
            if "visit" in given and all(v.id != given["visit"] for _, v in waiting_visits(run)):
                raise wrong_state(f"job {quote(run.order.job_id)} has moved on from that step")
            return inputs.Advance(given.get("step", ""), given.get("to", ""), given["reason"], by)
    return inputs.Call(_METHODS[verb], by, given.get("comment", ""))


def _warnings(run: Run, request: inputs.Input) -> Iterator[str]:
    """What an operator may not have meant by a request that this run has taken."""
    if isinstance(request, inputs.SetVariable) and (scope := _scope(run, request.scope)):
        yield from doubts_about(run, scope, request.name)
    elif isinstance(request, inputs.Commission) and request.begin_at:
        yield from left_out(run.order.master.chart, request.begin_at)


def _scope(run: Run, scope_id: str) -> Scope | None:
    return run.scopes.get(scope_id) if scope_id else run.root


def _retried(run: Run, attempt: str | None) -> str:
    """The comment for the Resume that retries a job's held actions.

    Resume retries them all. If the request names an `attempt`, that must still be held, so that a
    second click does not retry them twice.
    """
    held = {a.id: run.chart(scope).actions[a.action].name for scope, a in status.held_actions(run)}
    job = f"job {quote(run.order.job_id)}"
    if attempt and attempt not in held:
        raise wrong_state(f"that action of {job} is no longer held")
    if not held:
        raise wrong_state(f"{job} has no held action to try again")
    return f"retry {', '.join(map(quote, held.values()))}"
