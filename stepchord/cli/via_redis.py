"""What the operator's commands share. They talk to Redis, and import it only when they run."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any

import click
import msgspec

from engine.settings import PREFIX
from graph.clock import timestamp
from graph.job.lifecycle import Refusal, ReturnStatus
from stepchord.cli.common import read_settings
from stepchord.cli.options import Command, json_option, station_option
from stepchord.cli.via_mqtt import failures_in_one_line, with_own_servers
from stepchord.terminal import compact, plain, print_json, warn

if TYPE_CHECKING:
    from engine.apply import Engine
    from stepchord.operating.job import JobView
    from stepchord.operating.sources import Sources
    from stepchord.operating.values import Value
    from stepchord.operating.waiting import Waiting


@dataclass(frozen=True)
class RedisSession:
    engine: "Engine"
    station: str
    """The station that was named, or empty text for all stations."""
    as_json: bool
    archived: bool = False
    """Whether it reads the archive too. If there is one, Redis may then be away."""

    @cached_property
    def sources(self) -> "Sources":
        from stepchord.operating.sources import Sources

        return Sources(self.engine.db, self.engine.settings if self.archived else None)

    def run_id(self, job_id: str) -> str:
        from stepchord.operating.finding import find_run
        from store.redis.format import Damaged

        try:
            return find_run(self.sources, self.station, job_id)
        except Damaged as error:
            raise Damaged(f"{error}; `stepchord job discard` removes a damaged job") from None

    def job(self, job_id: str) -> "JobView":
        from stepchord.operating.job import job_view

        if view := job_view(self.engine.db, self.run_id(job_id)):
            return view
        raise expired()

    def printed_json(self, value: object) -> bool:
        """Print a value as JSON if `--json` was given, and return whether it was."""
        if self.as_json:
            print_json(msgspec.json.decode(msgspec.json.encode(value)))
        return self.as_json


def via_redis(
    *, station_required: bool = True, archived: bool = False
) -> Callable[[Command], Command]:
    """Give a command the common options, a `RedisSession`, and one-line error messages."""

    def decorate(function: Command) -> Command:
        @station_option(
            "The station." if station_required else "Only this station.", required=station_required
        )
        @json_option
        @wraps(function)
        def command(station: str | None, as_json: bool, **options: Any) -> None:
            with redis_session(station or "", as_json, archived=archived) as session:
                function(session, **options)

        return command

    return decorate


@contextmanager
def redis_session(station: str, as_json: bool, *, archived: bool) -> Iterator[RedisSession]:
    """A session whose failures end the command in one line, and whose warnings are printed."""
    settings = read_settings()  # First, since importing the engine reads them too.

    from redis import RedisError

    from engine.apply import Engine
    from stepchord.operating.finding import require_station
    from store.redis.format import Damaged, NewerFormat

    engine = Engine(with_own_servers(settings))
    session = RedisSession(engine, station, as_json, archived)
    sources = session.sources
    try:
        with failures_in_one_line(as_json), engine.db.redis, closing(sources):
            if station:
                require_station(sources, station)
            yield session
    except RedisError as error:
        remedy = f"start `stepchord up` in this directory, or set {PREFIX}REDIS_URL"
        raise click.ClickException(plain(f"Redis failed ({error}); {remedy}")) from None
    except (Damaged, NewerFormat) as error:
        raise click.ClickException(plain(str(error))) from None
    finally:
        for warning in sources.warnings:
            warn(warning)


def expired() -> Refusal:
    return Refusal(ReturnStatus.UNKNOWN_JOB, "unknown_job", "the job's record has just expired")


def when(wall: int | None) -> str:
    return "" if wall is None else timestamp(wall)


def valued(value: "Value | None") -> str:
    if value is None:
        return ""
    shown = "unknown" if value.value is None else f"{compact(value.value)} {value.unit}"
    return f"{value.name} = {shown}".rstrip()


def awaited(wait: "Waiting | None") -> str:
    if wait is None:
        return ""
    text, left = wait.text, wait.seconds_left
    if left is not None:
        text += f"; {left:.1f} s left" if left >= 0 else f"; {-left:.1f} s overdue"
    return f"{text}. {wait.cause}" if wait.cause else text
