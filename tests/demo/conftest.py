import sys

import pytest

from stepchord.processes.child import Child, Program
from tests.support.plant import environment_with


@pytest.fixture
def demo(tmp_path):
    """Runs the demo with `tmp_path` as both its working and its temporary directory."""
    started = []

    def start(*words, path=None, **settings):
        environment = environment_with(**settings) | {"TMPDIR": str(tmp_path)}
        environment |= {"PATH": path} if path else {}
        program = Program("demo", [sys.executable, *words], "^Running", tmp_path, environment)
        started.append(child := Child(program))
        child.start()
        return child

    yield start
    for child in started:
        child.stop()
        print(*child.log, sep="\n")
