"""The roles that make a plant, and the command that runs each."""

import sys
from collections.abc import Mapping, Sequence

from stepchord.logs import READY, WAITING
from stepchord.processes.child import Program

BRIDGES = ("mes", "equipment", "publisher")
ROLES = ("worker", "beat", *BRIDGES)
ARCHIVER = "archiver"
"""A bridge to a database. A plant can do without it, and it needs no broker."""


def role_program(role: str, environment: Mapping[str, str], options: Sequence[str] = ()) -> Program:
    words = ["bridge", role] if role in (*BRIDGES, ARCHIVER) else [role]
    command = [sys.executable, "-P", "-u", "-m", "stepchord", *words, *options]
    ready = f"{READY}|{WAITING}" if role == ARCHIVER else READY  # No job waits for the archive.
    return Program(role, command, ready, environment=environment)
