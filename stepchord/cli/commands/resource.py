from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from stepchord.cli.via_redis import RedisSession, via_redis, when
from stepchord.terminal import print_table, say

if TYPE_CHECKING:
    from stepchord.operating.resources import ResourceView


@click.group("resource")
def command() -> None:
    """Look at the equipment that jobs share."""


@command.command("list")
@via_redis(station_required=False)
def list_(session: RedisSession) -> None:
    """Show each resource that a job has ever claimed: who has it, and who waits for it."""
    from stepchord.operating.resources import resources

    found = resources(session.engine.db, station=session.station)
    if session.printed_json(found):
        return
    for resource in found:
        idle = "blocked" if resource.blocked else "free"
        owned = f"owned by {resource.owner} since {when(resource.since)}"
        say(f"{resource.name}: {owned if resource.owner else idle}")
        for reason in resource.blocked:
            say(f"  ! It {reason}")
        print_table(_queue(resource), "  ")
    if not found:
        say("no job has claimed a resource yet")


def _queue(resource: "ResourceView") -> Iterator[tuple[str, ...]]:
    for place, each in enumerate(resource.queue, 1):
        waits = f"has waited {each.seconds:.0f} s for {each.wants}"
        priority = f"priority {each.priority}" if each.priority else ""
        yield "paused" if each.paused else f"{place}.", str(each.job), waits, priority
