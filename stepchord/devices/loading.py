"""Reading a device file for a command that needs a sound one."""

import sys
from pathlib import Path

import click

from bridges.gateway.file.model import DeviceFile
from bridges.gateway.file.reader import read_device_file
from recipes.problems import Severity
from stepchord.terminal import plain

_WRONG_SETTING = 2


def sound_device_file(path: Path, *, warnings: bool = True) -> DeviceFile:
    """Return the file. If it has errors, print them and exit as for a wrong setting."""
    file, findings = read_device_file(path)
    for each in findings:
        if warnings or each.problem.severity is Severity.ERROR:
            click.echo(plain(f"{each.problem.severity}: {each}"), err=True)
    return file or sys.exit(_WRONG_SETTING)


def device_file_to_run(path: Path, *, warnings: bool = True) -> DeviceFile:
    if not (file := sound_device_file(path, warnings=warnings)).stations:
        click.echo(
            plain(f"error: {path}: it lists no stations, so there is nothing to run"), err=True
        )
        sys.exit(_WRONG_SETTING)
    return file
