import subprocess
import sys
from pathlib import Path

import pytest

from tests.limits.costly import CASES, verdict

CHEAP = (
    "msgpack_length_claims",
    "huge_number",
    "squaring_integer",
    "deepening_list",
    "many_copies",
    "yaml_aliases",
)


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize("name", CASES)
def test_under_the_caps(name):
    command = [sys.executable, "-m", "tests.limits.costly", name]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2_000:]
    assert CASES[name][0] in done.stdout
    assert len(done.stdout) < 500_000


@pytest.mark.parametrize("name", CHEAP)
def test_the_verdict(name):
    assert CASES[name][0] in verdict(name)
