"""The commands of `stepchord job` that look at a job's present and past."""

import sys
from pathlib import Path

import click

from stepchord.cli.job_facts import print_facts
from stepchord.cli.via_redis import RedisSession, expired, valued, via_redis, when
from stepchord.terminal import plain, print_table, say

_FORMATS = ("html", "csv", "json")


@click.command()
@click.argument("job_id")
@via_redis()
def why(session: RedisSession, job_id: str) -> None:
    """Say what a job waits for, and what you can do about it."""
    job = session.job(job_id)
    if session.printed_json(job):
        return
    print_facts(job)


@click.command()
@click.option("--limit", type=click.IntRange(1, 1_000), default=50, show_default=True)
@click.option("--before", metavar="CURSOR", help="Go on from a job's `cursor`, as --json gives it.")
@click.option(
    "--find",
    default="",
    metavar="TEXT",
    help="The start of a job id, a key parameter, a material's lot or a Work Master.",
)
@click.option("--since", default="", metavar="TIME", help="From this date or time on, in UTC.")
@click.option("--until", default="", metavar="TIME", help="Up to this time, or this day's end.")
@via_redis(station_required=False, archived=True)
def history(session: RedisSession, limit: int, before: str | None, **typed: str) -> None:
    """List finished jobs, newest first, cleared and archived ones too."""
    from stepchord.operating.arguments import search_terms
    from stepchord.operating.history import history

    jobs = history(session.sources, session.station, before, limit, **search_terms(**typed))
    if session.printed_json(jobs):
        return
    rows = [("ENDED", "JOB", "RUN", "OUTCOME", "KEY", "REASON", "STATION", "WORK MASTER")]
    for j in jobs:
        how = j.outcome or j.state_text.lower(), valued(j.key_parameter), j.reason
        rows.append((when(j.ended), j.job_id, j.run_id, *how, j.station, j.work_master))
    shown = [row[:6] if session.station else (*row[:2], *row[6:], *row[2:6]) for row in rows]
    print_table(shown if jobs else [("no finished jobs",)])
    if len(jobs) == limit:
        say(f"For earlier jobs, add --before {jobs[-1].cursor}")


@click.command()
@click.argument("job_id")
@via_redis(archived=True)
def timeline(session: RedisSession, job_id: str) -> None:
    """Print a job's journal."""
    from stepchord.operating.history import timeline
    from stepchord.operating.wording import in_full

    if (past := timeline(session.sources, session.run_id(job_id))) is None:
        raise expired()
    if session.printed_json(past):
        return
    for sentence in past.warnings:
        say(sentence)
    if past.dropped:
        say(f"The journal is kept from entry {past.dropped + 1} on.")
    print_table(
        (when(e.at), e.kind, e.step, in_full(e.kind, e.text, e.who, e.data)) for e in past.entries
    )


@click.command()
@click.argument("job_id")
@click.option(
    "--format", type=click.Choice(_FORMATS), help="[default: as FILE's name ends, else html]"
)
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write it here, and not to standard output.",
)
@click.option("--journal", is_flag=True, help="Put the whole journal into the HTML page too.")
@via_redis(archived=True)
def export(
    session: RedisSession, job_id: str, format: str | None, output: Path | None, journal: bool
) -> None:
    """Write a job's batch record as printable HTML, CSV or JSON."""
    from stepchord.operating.record import export

    ending = output.suffix[1:].lower() if output else ""
    format = format or (ending if ending in _FORMATS else "json" if session.as_json else "html")
    record = export(session.sources, session.run_id(job_id), format, journal)
    if output:
        try:
            output.write_bytes(record)
        except OSError as error:
            raise click.ClickException(plain(f"cannot write {output}: {error.strerror}")) from None
    elif sys.stdout.isatty():
        for line in record.decode("utf-8-sig").split("\n"):
            say(line.removesuffix("\r"))
    else:
        click.echo(record, nl=False)


COMMANDS = [why, history, timeline, export]
