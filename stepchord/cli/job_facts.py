"""A job as it stands, in lines for the shell."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from graph.chart.recipe import PromptField
from graph.job.lifecycle import Refusal
from stepchord.cli.via_mqtt import MqttSession
from stepchord.cli.via_redis import RedisSession, awaited, valued
from stepchord.terminal import compact, print_table, say, warn

if TYPE_CHECKING:
    from stepchord.operating.job import JobView
    from stepchord.operating.values import Value

Fact = tuple[str, str]


def print_facts(job: "JobView") -> None:
    facts = [
        ("job", job.job_id),
        ("state", job.state_text),
        ("outcome", job.outcome or ""),
        ("reason", job.reason),
        ("key", valued(job.key_parameter)),
        *_present(job),
        ("breakpoints", ", ".join(job.breakpoints)),
        ("begins at", job.begin_at),
        *(("warning", text) for text in job.warnings),
        ("takes", ", ".join(job.allowed).replace("breakpoints", "break")),
    ]
    print_table(fact for fact in facts if fact[1])
    parameters = (
        ("parameter", f"{scope.label}{valued(each)}{_rules(each)}")
        for scope in job.scopes
        for each in scope.variables
        if each.parameter
    )
    say()
    signals = (
        ("signal", f"{scope.label}{valued(each)}{_condition(each)}")
        for scope in job.scopes
        for each in scope.variables
        if each.signal
    )
    print_table([("version", job.version), *parameters, *signals])


def print_present(session: MqttSession, job_id: str) -> None:
    """Add to a job's response what only Redis knows, if the settings name a Redis."""
    if session.as_json or not session.settings.redis_url:
        return
    from redis import RedisError

    from engine.apply import Engine
    from store.redis.format import Damaged, NewerFormat

    engine = Engine(session.settings)
    try:
        with engine.db.redis:
            job = RedisSession(engine, session.station, as_json=False).job(job_id)
    except (RedisError, Refusal, Damaged, NewerFormat) as error:
        warn(f"what the job waits for cannot be read from Redis: {error}")
        return
    if facts := [fact for fact in _present(job) if fact[1]]:
        say("at present")
        print_table(facts, "  ")


def _present(job: "JobView") -> Iterator[Fact]:
    steps = (f"{s.label}{step.name} ({step.seconds:.1f} s)" for s in job.scopes for step in s.steps)
    yield "at", ", ".join(steps)
    for guard in job.guards:
        yield "tripped", f"{guard.name}: {guard.message}"
    if hold := job.equipment_hold:
        how = ", which switched its outputs off" if hold.outputs_off else ""
        yield "held", f"by the equipment{how}: {hold.reason}"
    for output in job.outputs:
        data = f" {compact(output.parameters)}" if output.parameters else ""
        until = " until Resume" if output.state in ("paused", "off") else ""
        yield output.state, output.name + data + until
    on = (scope.label + action for scope in job.scopes for action in scope.actions_on)
    listed = {output.name for output in job.outputs}
    yield "on", ", ".join(name for name in on if name not in listed)
    yield "owns", ", ".join(job.resources)
    for wait in job.waits:
        yield "waits", awaited(wait)
    for prompt in job.prompts:
        yield "asks", f"{prompt.action}: {prompt.message}"
        for field in prompt.fields:
            yield "asks", f"{prompt.action}: {field.name}{_rules(field)}"


def _condition(signal: "Value") -> str:
    """Why a signal is unknown, or else how old it is."""
    age = "" if signal.age_seconds is None else f"{signal.age_seconds:.1f} s old"
    return f" ({said})" if (said := signal.fault or age) else ""


def _rules(declared: "PromptField | Value") -> str:
    """What may be typed for a field or a parameter, in brackets, if anything is declared."""
    rules = [
        declared.type,
        declared.unit if isinstance(declared, PromptField) or declared.value is None else "",
        "" if declared.min is None else f"at least {declared.min:.15g}",
        "" if declared.max is None else f"at most {declared.max:.15g}",
        " or ".join(map(compact, declared.choices)),
    ]
    if isinstance(declared, PromptField):
        rules.append("" if declared.required else "optional")
    else:
        rules.append("locked" if declared.locked else "")
        rules.append(declared.computed and f"computed as {declared.computed}")
    return f" ({', '.join(filter(None, rules))})" if any(rules) else ""
