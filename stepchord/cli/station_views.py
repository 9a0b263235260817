"""The commands of `stepchord station` that say how the plant is doing."""

from typing import TYPE_CHECKING

import click

from stepchord.cli.via_redis import RedisSession, awaited, valued, via_redis, when
from stepchord.terminal import print_table, say

if TYPE_CHECKING:
    from stepchord.operating.overview import StationView


@click.command()
@via_redis(station_required=False)
def status(session: RedisSession) -> None:
    """Show every station at a glance: its jobs, and what is wrong."""
    from stepchord.operating.overview import overview

    seen = overview(session.engine.db, [session.station] if session.station else None)
    if session.printed_json(seen):
        return
    for station in seen.stations:
        _print_station(station)
    if not seen.stations:
        say("no stations")


@click.command()
@via_redis()
def notices(session: RedisSession) -> None:
    """List stray messages, failed stop commands, warnings and releases."""
    from stepchord.operating.overview import notices

    found = notices(session.engine.db, session.station)
    if session.printed_json(found):
        return
    rows = [
        (when(n.at), n.kind, n.job_id, n.type, n.by, f"{n.reason}  {n.excerpt}".rstrip())
        for n in found
    ]
    head = ("TIME", "KIND", "JOB", "TYPE", "BY", "WHAT")
    print_table([head, *rows] if rows else [("no notices",)])


def _print_station(station: "StationView") -> None:
    counts = (
        f"{station.running_count} running",
        f"{station.queued_count} queued",
        f"{station.finished_count} finished and not cleared",
        *(f"{n} {kind.replace('_', ' ')}" for kind, n in station.notice_counts.items() if n),
    )
    say(f"{station.name}: {', '.join(counts)}")
    if connected := [device.name for device in station.devices if device.connected]:
        say(f"  devices connected: {', '.join(connected)}")
    for problem in station.problems:
        say(f"  ! {problem}")
    for need in station.needs:
        say(f"  ! {' '.join(filter(None, (need.job_id, need.kind)))}: {need.text}")
    rows = [
        (j.job_id, j.state_text, ", ".join(j.steps), valued(j.key_parameter), awaited(j.waits_for))
        for j in (*station.running, *station.residents, *station.queued)
    ]
    print_table([("JOB", "STATE", "AT", "KEY", "WAITS"), *rows] if rows else [], "  ")
    listed = len(station.running) + len(station.queued)
    if (more := station.running_count + station.queued_count - listed) > 0:
        say(f"  and {more} more")


COMMANDS = [status, notices]
