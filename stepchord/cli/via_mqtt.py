"""What the commands share that call a station over MQTT, as an MES does."""

import fcntl
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from engine.settings import Settings
from graph.copying import replace
from graph.job.lifecycle import Refusal
from recipes.files import FileError
from stepchord.cli.common import read_settings
from stepchord.cli.options import json_option, station_option
from stepchord.mes.client import MesClient
from stepchord.mes.errors import MesError, Refused
from stepchord.mes.records import StateIndex
from stepchord.servers.data_directory import remembered_port
from stepchord.servers.ports import LOOPBACK
from stepchord.terminal import plain, print_json, print_table, say


@dataclass(frozen=True, slots=True)
class MqttSession:
    settings: Settings
    station: str
    timeout: float
    as_json: bool

    def connect(self, by: str = "") -> MesClient:
        settings = self.settings
        return MesClient(
            settings.mqtt, self.station, prefix=settings.jobs_prefix, timeout=self.timeout, by=by
        )

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            click.echo(plain(f"Warning: {warning}"), err=True)

    def report(self, line: str, **fields: object) -> None:
        """Say that a call succeeded."""
        if self.as_json:
            print_json({"ReturnStatus": 1, **fields})
        else:
            say(line)


def via_mqtt(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the common options, an `MqttSession`, and one-line error messages."""

    @station_option("The station.")
    @click.option(
        "--timeout",
        type=click.FloatRange(0, 86_400, min_open=True),
        default=10,
        show_default=True,
        metavar="SECONDS",
        help="How long a call may go unanswered.",
    )
    @json_option
    @wraps(function)
    def command(station: str, timeout: float, as_json: bool, **options: Any) -> None:
        with failures_in_one_line(as_json):
            function(
                MqttSession(with_own_servers(read_settings()), station, timeout, as_json), **options
            )

    return command


def with_own_servers(settings: Settings) -> Settings:
    """Fill in each missing URL with the server that a running `stepchord up` has started."""
    if not _is_claimed(settings.data_dir):
        return settings
    if not settings.mqtt_url and (port := remembered_port(settings.data_dir / "mqtt")):
        settings = replace(settings, mqtt_url=f"mqtt://{LOOPBACK}:{port}")
    if not settings.redis_url and (port := remembered_port(settings.data_dir / "redis")):
        settings = replace(settings, redis_url=f"redis://{LOOPBACK}:{port}/0")
    return settings


def require_index(mes: MesClient) -> StateIndex:
    if index := mes.index():
        return index
    raise MesError(
        f"the broker has no index of station {mes.station!r}: check the name, and that the "
        "station has been configured and a publisher runs"
    )


def print_jobs(index: StateIndex) -> None:
    if index.halted:
        say(f"HALTED: {index.halted}")
    rows = [(job.job_id, str(job.state), "yes" if job.has_result else "") for job in index.jobs]
    print_table([("JOB", "STATE", "RESULT"), *rows] if rows else [("no jobs",)])


def _is_claimed(directory: Path) -> bool:
    """Whether a `stepchord up` is running with this data directory."""
    try:
        with (directory / "lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextmanager
def failures_in_one_line(as_json: bool) -> Iterator[None]:
    try:
        yield
    except (MesError, FileError, Refusal) as error:
        if as_json and isinstance(error, Refused | Refusal):
            print_json({"ReturnStatus": error.status, "kind": error.kind, "message": error.message})
        raise click.ClickException(plain(str(error))) from None
    except UnicodeEncodeError as error:
        raise click.ClickException(f"{error.object[:80]!a} is not valid Unicode text") from None
