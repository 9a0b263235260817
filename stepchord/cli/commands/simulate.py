import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from graph.job.notes import details_of
from graph.names import quote, suggest
from recipes.checks import takeovers
from stepchord.cli.options import json_option
from stepchord.cli.plugins import read_plugins
from stepchord.simulator.scenario import DRY_RUN
from stepchord.simulator.simulation import Record, simulate
from stepchord.simulator.suite import Suite, SuiteError, load_suite
from stepchord.simulator.timeline import clock, timeline
from stepchord.simulator.verdict import failures
from stepchord.terminal import plain, print_json, print_table, say

_FILE = click.Path(path_type=Path)


@click.command("simulate")
@click.argument("file", type=_FILE)
@click.argument("scenario", type=_FILE, required=False)
@click.option("--scenario", "option", type=_FILE, help="The same as SCENARIO.")
@click.option(
    "--case", "names", multiple=True, metavar="NAME", help="Run this case; may be repeated."
)
@click.option("--quiet", "-q", is_flag=True, help="Print only the timelines of failed cases.")
@json_option
def command(
    file: Path,
    scenario: Path | None,
    option: Path | None,
    names: tuple[str, ...],
    quiet: bool,
    as_json: bool,
) -> None:
    """Run a recipe in virtual time, with no servers, and print the timeline.

    SCENARIO says what the equipment does and what is expected. By default it is
    NAME.scenario.yaml beside FILE. Without one, every command is answered and every awaited
    event arrives after a second, with no data. Exits 1 if a file is invalid or a case fails.
    """
    if scenario and option:
        raise click.UsageError("give the scenario once: as SCENARIO or as --scenario")
    try:
        with read_plugins() as plugins:
            suite = load_suite(file, scenario or option, plugins.readers)
    except SuiteError as error:
        lines = str(error).splitlines()
        if as_json:
            print_json({"passed": False, "errors": lines, "warnings": [], "cases": []})
        raise click.ClickException("\n".join(map(plain, lines))) from None
    for name in names:
        if name not in suite.cases:
            raise click.UsageError(f"no case {quote(name)}{suggest(name, suite.cases)}")
    warnings = _warnings(suite)
    for warning in [] if as_json else warnings:
        click.echo(plain(f"warning: {warning}"), err=True)
    reports, failed = [], 0
    cases = {name: suite.cases[name] for name in names or suite.cases}
    for name, case in cases.items():
        record = simulate(suite, case)
        unmet = failures(case, record)
        failed += bool(unmet)
        if as_json:
            reports.append(_report(name, record, unmet))
        elif unmet or not quiet:
            _print(name, record, unmet)
    if as_json:
        print_json({"passed": not failed, "errors": [], "warnings": warnings, "cases": reports})
    elif list(cases.values()) != [DRY_RUN]:
        say(f"{len(cases) - failed} passed, {failed} failed")
    sys.exit(bool(failed))


def _warnings(suite: Suite) -> list[str]:
    """The warnings whose effect is easily missed in a timeline: on values, and on `identity`."""
    return [*suite.warnings] + [
        f"Work Master {quote(master_id)}: {problem}"
        for master_id, master in suite.masters.items()
        if master.chart
        for problem in takeovers.warnings_of(master.chart.recipe)
    ]


def _print(name: str, record: Record, unmet: list[str]) -> None:
    say(f"{name}:")
    print_table(timeline(record.journal), "  ")
    time = clock(round(record.duration * 1000))
    if record.outcome:
        say(f"  outcome {record.outcome} at {time}")
    elif record.state:
        say(f"  still {record.state} at {time}")
    else:
        say(f"  not accepted: {record.refusals[0]}")
    for wait in record.waits:
        say(f"    {wait}")
    for failure in unmet:
        say(f"  FAILED {failure}")
    say()


def _report(name: str, record: Record, unmet: list[str]) -> dict[str, Any]:
    facts = ("state", "outcome", "reason", "duration", "variables", "steps", "running_at", "waits")
    return {
        "name": name,
        "passed": not unmet,
        "failures": unmet,
        **{fact: getattr(record, fact) for fact in (*facts, "refusals")},
        "commands": [asdict(sent) for sent in record.commands],
        "timeline": [
            {"at": each.at / 1000, "kind": each.note.kind, **details_of(each.note)}
            for each in record.journal
        ],
    }
