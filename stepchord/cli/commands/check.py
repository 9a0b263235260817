import sys
from collections import Counter
from pathlib import Path
from typing import Any

import click

from graph.names import quote
from recipes.explore import DEFAULT_BOUND
from recipes.problems import Severity
from stepchord.checking import Verdict, check_files
from stepchord.cli.options import json_option
from stepchord.cli.plugins import read_plugins
from stepchord.terminal import counted, print_json, say


@click.command("check")
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(path_type=Path, readable=False),
)
@click.option(
    "--bound",
    type=click.IntRange(min=1),
    default=DEFAULT_BOUND,
    show_default=True,
    metavar="MOVES",
    help="Stop exploring a chart after so many moves.",
)
@json_option
def command(files: tuple[Path, ...], bound: int, as_json: bool) -> None:
    """Check recipes, Work Masters or station files, in JSON or YAML, before they move a machine.

    Each sound chart is also explored, to find dead ends and to prove its `never` pairs.
    Sub-recipes are looked for among the files. NAME.scenario.yaml is passed over, so that
    *.yaml works. Exits 1 if there is an error; warnings are allowed.
    """
    recipes = [file for file in files if not (file.stem.endswith(".scenario") and file.is_file())]
    if not recipes:
        raise click.UsageError("only scenarios are given; `stepchord simulate` runs those")
    with read_plugins() as plugins:
        verdicts = check_files(recipes, plugins, bound)
    valid = all(verdict.valid for verdict in verdicts)
    if as_json:
        print_json({"valid": valid, "recipes": [_report(verdict) for verdict in verdicts]})
    else:
        for verdict in verdicts:
            _print(verdict)
    sys.exit(0 if valid else 1)


def _print(verdict: Verdict) -> None:
    for finding in verdict.findings:
        say(f"{finding.problem.severity}: {finding}")
    counts = Counter(finding.problem.severity for finding in verdict.findings)
    facts = ["valid" if verdict.valid else "invalid"]
    facts += [counted(counts[severity], severity) for severity in Severity if counts[severity]]
    explored = verdict.exploration
    if explored:
        extent = "explored" if explored.complete else "explored up to the bound"
        facts.append(f"{counted(explored.states, 'state')} {extent}")
    master = f", Work Master {quote(verdict.work_master)}" if verdict.work_master else ""
    say(f"{verdict.file}{master}: {', '.join(facts)}")
    for first, second in explored.proved if explored else ():
        say(f"  proved: {quote(first)} and {quote(second)} are never on together")


def _report(verdict: Verdict) -> dict[str, Any]:
    explored = verdict.exploration
    return {
        "file": str(verdict.file),
        "work_master": verdict.work_master or None,
        "valid": verdict.valid,
        "problems": [finding.as_json() for finding in verdict.findings],
        "exploration": explored
        and {"states": explored.states, "complete": explored.complete, "proved": explored.proved},
    }
