import os
import sys
from dataclasses import asdict

import click

from stepchord.cli.options import json_option, stations_option
from stepchord.doctor.examination import examine
from stepchord.doctor.findings import Level
from stepchord.terminal import print_json, say


@click.command("doctor")
@stations_option("Look at this station; may be repeated. Without it, at all.")
@json_option
def command(stations: tuple[str, ...], as_json: bool) -> None:
    """Check the settings, servers and processes, and say what to change.

    Exits 1 if it finds a problem, and else 0. It is safe to run beside a working plant.
    """
    findings = []
    for finding in examine(os.environ, stations):
        findings.append(finding)
        if not as_json:
            where = f"{finding.station}: " if finding.station else ""
            say(f"{finding.level:<8} {finding.check:<17} {where}{finding.text}")
    problems = sum(finding.level is Level.PROBLEM for finding in findings)
    if as_json:
        print_json({"ok": not problems, "findings": [asdict(finding) for finding in findings]})
    else:
        say(f"{problems or 'No'} problem{'' if problems == 1 else 's'} found.")
    sys.exit(1 if problems else 0)
