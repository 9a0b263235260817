"""The roles that make a plant, and the command that runs each."""

import sys
from collections.abc import Mapping, Sequence

from stepchord.logs import READY
from stepchord.processes.child import Program

BRIDGES = ("mes", "equipment", "publisher")
ROLES = ("worker", "beat", *BRIDGES)


def role_program(role: str, environment: Mapping[str, str], options: Sequence[str] = ()) -> Program:
    words = ["bridge", role] if role in BRIDGES else [role]
    command = [sys.executable, "-P", "-u", "-m", "stepchord", *words, *options]
    return Program(role, command, READY, environment=environment)
