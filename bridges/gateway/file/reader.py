"""Reading a device file, with the place of everything that is wrong with it."""

import re
from pathlib import Path

from bridges.gateway.file.access import completed, with_password
from bridges.gateway.file.checks import check
from bridges.gateway.file.model import DeviceFile
from bridges.gateway.file.schemas import DeviceFileSchema
from graph.copying import replace
from recipes.entries import Finding
from recipes.fields import normalize_key
from recipes.files import FileError, read_file
from recipes.problems import Problem, below, errors_in, limited
from recipes.text.yaml import Lines

_SECRET = re.compile(rb"pass_?word|://\S*@", re.IGNORECASE)
_QUOTES_THE_TEXT = re.compile(r"alias|tag|number|comma in|found|twice")


def read_device_file(path: Path) -> tuple[DeviceFile | None, list[Finding]]:
    """Return the file, or None if it has errors, together with its errors and warnings."""
    lines: Lines = {}
    try:
        data = read_file(path, lines=lines)
    except FileError as error:
        return None, [Finding(path, Problem("", _without_secrets(error)), error.line)]
    problems: list[Problem] = []
    file = DeviceFileSchema().read(data, "", problems)
    if not errors_in(problems):
        devices = {
            name: completed(device, path.parent, below("devices", (name,)), problems)
            for name, device in file.devices.items()
        }
        stations = {
            name: with_password(station, path.parent, below("stations", (name,)), problems)
            for name, station in file.stations.items()
        }
        problems += check(file := replace(file, devices=devices, stations=stations))
    line_of = {normalize_key(below("", keys)): line for keys, line in lines.items()}
    findings = [Finding(path, each, _line(each.path, line_of)) for each in limited(problems)]
    findings.sort(key=lambda finding: finding.line or 0)
    return None if errors_in(problems) else file, findings


def _line(path: str, line_of: dict[str, int]) -> int | None:
    """The line of a path, or of the nearest thing above it that the file has."""
    key = normalize_key(path)
    ends = reversed([end.start() for end in re.finditer(r"[.\[]|$", key)])
    return next((line_of[key[:end]] for end in ends if key[:end] in line_of), None)


def _without_secrets(error: FileError) -> str:
    """The cause of a syntax error, unless it could quote a part of a password."""
    if error.line and _QUOTES_THE_TEXT.search(error.cause):
        lines = error.path.read_bytes().replace(b"\0", b"").replace(b"\r\n", b"\n").splitlines()
        if any(map(_SECRET.search, lines[error.line - 1 : error.line])):
            return "this line cannot be read; put its password and its URL in single quotes"
    return error.cause
