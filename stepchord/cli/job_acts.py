"""The commands of `stepchord job` that an operator has, and an MES has not."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from graph.job.lifecycle import Refusal, wrong_state
from graph.names import fold, quote
from stepchord.cli.options import Command, by_option
from stepchord.cli.orders import texts_by_name
from stepchord.cli.via_redis import RedisSession, via_redis
from stepchord.terminal import say, warn

if TYPE_CHECKING:
    from stepchord.operating.job import JobView
    from stepchord.operating.waiting import HeldAction, Prompt

Chosen = TypeVar("Chosen", "Prompt", "HeldAction")
Arguments = dict[str, Any]

COMMANDS: list[click.Command] = []

_action = click.option(
    "--action", metavar="NAME", help="Which, if there are several: ACTION, or STEP/ACTION."
)
_reason = click.option("--reason", default="", metavar="TEXT", help="Why, for the batch record.")


def _verb(
    name: str, *parameters: Callable[[Command], Command], verb: str = ""
) -> Callable[[Callable[..., Arguments]], None]:
    """Make a command from a function that takes a job's view, and returns the verb's arguments."""

    def register(arguments_for: Callable[..., Arguments]) -> None:
        @by_option
        @via_redis()
        def command(session: RedisSession, job_id: str, by: str, **given: Any) -> None:
            from stepchord.operating.acts import act

            job = session.job(job_id)
            arguments = arguments_for(job, **given)
            warnings = act(session.engine, job.run_id, verb or name, arguments, by)
            for warning in () if session.as_json else warnings:
                warn(warning)
            more = {"Warnings": warnings} if warnings else {}
            if not session.printed_json({"ReturnStatus": 1, "JobOrderID": job.job_id, **more}):
                say(f"{job.job_id}: {name} accepted")

        for parameter in reversed((click.argument("job_id"), *parameters)):
            command = parameter(command)
        # A value such as -5 is no option.
        settings = {"ignore_unknown_options": name == "set"}
        make = click.command(name, help=arguments_for.__doc__, context_settings=settings)
        COMMANDS.append(make(command))

    return register


@_verb("answer", click.argument("pairs", nargs=-1, metavar="[FIELD=VALUE]..."), _action)
def _answer(job: "JobView", pairs: tuple[str, ...], action: str | None) -> Arguments:
    """Answer a job's open prompt."""
    prompt = _choose(job, job.prompts, action, "open prompt")
    return {"attempt": prompt.attempt, "values": texts_by_name(pairs), "typed": True}


@_verb(
    "set",
    click.argument("name"),
    click.argument("value"),
    click.option("--in", "label", metavar="ACTION", help="In the sub-recipe of this action."),
    _reason,
)
def _set(job: "JobView", name: str, value: str, label: str | None, reason: str) -> Arguments:
    """Set a variable of a running job. VALUE is read by the variable's type."""
    wanted = fold(label.rstrip("/") + "/") if label else ""
    scopes = [scope.id for scope in job.scopes if fold(scope.label) == wanted]
    if len(scopes) != 1:
        running = [scope.label.rstrip("/") for scope in job.scopes[1:]]
        raise _not_one(job, f"running sub-recipe {quote(label or '')}", len(scopes), running)
    return {"name": name, "value": value, "scope": scopes[0], "typed": True, "reason": reason}


@_verb("retry")
def _retry(job: "JobView") -> Arguments:
    """Try a job's held actions again."""
    return {"attempt": job.held[0].attempt} if job.held else {}


@_verb("skip", _action, _reason)
def _skip(job: "JobView", action: str | None, reason: str) -> Arguments:
    """Count a held action as complete, and go on."""
    return {"attempt": _choose(job, job.held, action, "held action").attempt, "reason": reason}


@_verb("break", click.argument("steps", nargs=-1, metavar="[STEP]..."), verb="breakpoints")
def _break(job: "JobView", steps: tuple[str, ...]) -> Arguments:
    """Suspend a job before each of these steps, and no others."""
    return {"steps": steps}


@_verb("step")
def _step(job: "JobView") -> Arguments:
    """Resume a job, and suspend it before the next step."""
    return {}


@_verb("continue")
def _continue(job: "JobView") -> Arguments:
    """Resume a job until its next breakpoint."""
    return {}


@_verb("begin-at", click.argument("step", default=""))
def _begin_at(job: "JobView", step: str) -> Arguments:
    """Choose the step at which a queued job begins. Without STEP, it is the initial one."""
    return {"step": step}


@_verb(
    "advance",
    click.argument("step", default=""),
    click.option("--reason", required=True, metavar="TEXT", help="Why, for the batch record."),
    click.option("--to", default="", metavar="STEP", help="Take the transition to this step."),
)
def _advance(job: "JobView", step: str, reason: str, to: str) -> Arguments:
    """Take a waiting step's first transition as if it were true. Name STEP if several wait."""
    return {"step": step, "reason": reason, "to": to}


@click.command()
@click.argument("job_id")
@by_option
@via_redis()
def discard(session: RedisSession, job_id: str, by: str) -> None:
    """Remove a job whose record is damaged. If it was using the equipment, the station halts."""
    from stepchord.operating.discarding import discard

    halted = discard(session.engine, session.station, job_id, by)
    if not session.printed_json({"ReturnStatus": 1, "JobOrderID": job_id, "halted": halted}):
        say(f"{job_id}: discarded")
        if halted:
            warn(f"the station has halted: {halted}")


COMMANDS.append(discard)


def _choose(job: "JobView", among: Sequence[Chosen], name: str | None, what: str) -> Chosen:
    labels = [f"{each.step}/{each.action}" for each in among]
    found = [
        each
        for each, label in zip(among, labels, strict=True)
        if name is None or fold(name) in (fold(each.action), fold(label))
    ]
    if len(found) != 1:
        raise _not_one(job, f"{what} {quote(name)}" if name else what, len(found), labels)
    return found[0]


def _not_one(job: "JobView", what: str, count: int, choices: Sequence[str]) -> Refusal:
    message = f"job {quote(job.job_id)} has {'more than one' if count else 'no'} {what}"
    message += f"; name one of {', '.join(map(quote, choices))}" if choices else ""
    return wrong_state(message)
