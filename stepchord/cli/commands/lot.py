from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

import click

from stepchord.cli.options import json_option
from stepchord.cli.via_redis import redis_session
from stepchord.terminal import print_table, say, warn

if TYPE_CHECKING:
    from stepchord.operating.lots import Amount, TracedJob

_HEAD = ("DEPTH", "JOB", "STATION", "OUTCOME", "CONSUMED", "MADE")


@click.command("lot")
@click.argument("lot")
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    default=1_000,
    show_default=True,
    help="The most jobs to follow in each direction.",
)
@json_option
def command(lot: str, limit: int, as_json: bool) -> None:
    """Say what went into a lot, and where it went."""
    with redis_session("", as_json, archived=True) as session:
        from stepchord.operating.arguments import name_in
        from stepchord.operating.lots import trace_lot

        trace = trace_lot(session.sources, name_in("the lot", lot), limit)
        if not session.printed_json(trace):
            _print(f"What went into {lot}", trace.upstream, "No job on record made it.")
            say()
            _print(f"Where {lot} went", trace.downstream, "No job on record consumed it.")
        if trace.truncated:
            warn(f"there are more than {limit} jobs in one direction; raise --limit to see them")


def _print(title: str, jobs: Sequence["TracedJob"], otherwise: str) -> None:
    say(title)
    rows = [row for job in jobs for row in _rows(job)]
    print_table([_HEAD, *rows] if rows else [(otherwise,)], "  ")


def _rows(job: "TracedJob") -> Iterator[tuple[str, ...]]:
    about = (str(job.depth), job.job_id, job.station, job.outcome or job.state_text)
    amounts = zip_longest(map(_said, job.consumed), map(_said, job.made), fillvalue="")
    for number, both in enumerate(amounts):
        yield *(("",) * len(about) if number else about), *both


def _said(each: "Amount") -> str:
    """Such as `S-7 (12.1 kg sugar)`."""
    actual = "" if each.actual is None else f"{each.actual:.10g} {each.unit}".rstrip()
    about = f"{actual} {each.material}".strip()
    return (each.lot or "no lot") + (f" ({about})" if about else "")
