import inspect
import secrets
from collections.abc import Callable
from typing import Any

import click

from graph.job.lifecycle import Outcome
from stepchord.cli import job_acts, job_facts, job_views
from stepchord.cli.options import by_option, force_option
from stepchord.cli.order_values import read_values
from stepchord.cli.orders import build_order, order_options
from stepchord.cli.via_mqtt import MqttSession, print_jobs, require_index, via_mqtt
from stepchord.mes.client import MesClient
from stepchord.mes.errors import MesError
from stepchord.mes.records import JobResponse
from stepchord.terminal import print_json, print_response


def _comment(function: Callable[..., None]) -> Callable[..., None]:
    option = click.option("--comment", default="", metavar="TEXT", help="For the job's journal.")
    return option(by_option(function))


@click.group("job", commands=[*job_views.COMMANDS, *job_acts.COMMANDS])
def command() -> None:
    """Submit, follow and control jobs, as an MES or an operator would."""


@command.command()
@order_options
@force_option
@click.option("--hold", "store_only", is_flag=True, help="Only store it; `job start` lets it run.")
@click.option("--wait", is_flag=True, help="Print the result; exit 1 unless the job completed.")
@_comment
@via_mqtt
def submit(
    session: MqttSession,
    force: bool,
    store_only: bool,
    wait: bool,
    comment: str,
    by: str,
    **given: Any,
) -> None:
    """Submit a job order, from a JSON or YAML FILE or from options.

    Options override the file. An order without an id gets a random one.
    """
    order = build_order(**given)
    job_id = order.setdefault("JobOrderID", f"job-{secrets.token_hex(4)}")
    with session.connect(by) as mes:
        warnings = read_values(order, mes, force=force)
        warnings += (mes.store if store_only else mes.store_and_start)(order, comment)
        session.warn(warnings)
        if not wait:
            session.report(job_id, JobOrderID=job_id, **_listed(warnings))
            return
        result = mes.wait_result(job_id)
    _show(session, result)
    if result.outcome != Outcome.COMPLETED:
        raise MesError(f"job {job_id} did not complete ({result.outcome}): {result.reason}")


@command.command()
@order_options
@force_option
@_comment
@via_mqtt
def update(session: MqttSession, force: bool, comment: str, by: str, **given: Any) -> None:
    """Replace the whole order of a job that has not begun to run."""
    order = build_order(**given)
    if "JobOrderID" not in order:
        raise click.UsageError("give the job's id, in the file or with --id")
    with session.connect(by) as mes:
        warnings = read_values(order, mes, force=force)
        warnings += mes.update(order, comment)
    session.warn(warnings)
    job_id = order["JobOrderID"]
    session.report(f"{job_id}: update accepted", JobOrderID=job_id, **_listed(warnings))


def _listed(warnings: list[str]) -> dict[str, list[str]]:
    return {"Warnings": warnings} if warnings else {}


@command.command("list")
@via_mqtt
def list_(session: MqttSession) -> None:
    """List the jobs that have not been cleared."""
    with session.connect() as mes:
        index = require_index(mes)
    if session.as_json:
        print_json(index.data["jobs"])
    else:
        print_jobs(index)


@command.command()
@click.argument("job_id")
@via_mqtt
def show(session: MqttSession, job_id: str) -> None:
    """Show a job's state, and what it has gathered."""
    with session.connect() as mes:
        _show(session, mes.response(job_id))
    job_facts.print_present(session, job_id)


def _show(session: MqttSession, response: JobResponse) -> None:
    if session.as_json:
        print_json(response.data)
    else:
        print_response(response)


def _add_method(method: Callable[[MesClient, str, str], None]) -> None:
    name = method.__name__.replace("_", "-")

    @command.command(name, help=inspect.getdoc(method))
    @click.argument("job_id")
    @_comment
    @via_mqtt
    def call(session: MqttSession, job_id: str, comment: str, by: str) -> None:
        with session.connect(by) as mes:
            method(mes, job_id, comment)
        session.report(f"{job_id}: {name} accepted", JobOrderID=job_id)


for _method in (
    MesClient.start,
    MesClient.revoke_start,
    MesClient.cancel,
    MesClient.pause,
    MesClient.resume,
    MesClient.stop,
    MesClient.abort,
    MesClient.clear,
):
    _add_method(_method)
