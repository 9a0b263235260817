"""Stepchord as pip installs it, run far from the checkout. These tests need a package index.

Each Python is looked for on the PATH as `python3.N`, and before that in the directories that
TEST_PYTHON_DIRS lists. The git URL gives the last commit, the wheel the working tree.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.demo.test_demo import WITHOUT_SBIN
from tests.support.plant import environment_with

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

ROOT = Path(__file__).parents[2]
PACKAGES = (
    "graph",
    "recipes",
    "store",
    "engine",
    "tasks",
    "bridges",
    "stepchord",
    "celeryconfig.py",
)


def run(*command, directory=ROOT, **variables):
    environment = environment_with() | {"PYTHONPATH": ""} | variables
    return subprocess.run(command, cwd=directory, env=environment, capture_output=True, text=True)


def output(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module", params=["3.11", "3.13"])
def venv(request, tmp_path_factory):
    places = [os.environ.get("TEST_PYTHON_DIRS", ""), str(Path(sys.executable).parent)]
    path = os.pathsep.join([*filter(None, places), *os.get_exec_path()])
    python = shutil.which(f"python{request.param}", path=path)
    if not python or run(python, "-V").returncode:
        pytest.skip(f"needs python{request.param}, on the PATH or in TEST_PYTHON_DIRS")
    directory = tmp_path_factory.mktemp("venv")
    output(python, "-m", "venv", directory)
    return directory


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    directory = tmp_path_factory.mktemp("wheel")
    output(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", directory, ROOT)
    (built,) = directory.glob("*.whl")
    return built


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_demo_runs(venv, source, request, tmp_path):
    pip, python, stepchord = (venv / "bin" / name for name in ("pip", "python", "stepchord"))
    needed = output("git", "ls-tree", "-r", "--name-only", "HEAD", *PACKAGES).splitlines()
    what = request.getfixturevalue("wheel") if source == "wheel" else f"git+{ROOT.as_uri()}"
    output(pip, "uninstall", "--yes", "stepchord")
    output(pip, "install", "--no-compile", what, directory=tmp_path)

    (site,) = venv.glob("lib/*/site-packages")
    assert {".lua", ".json", ".yaml", ".js", ".css"} <= {Path(name).suffix for name in needed}
    assert [name for name in needed if not (site / name).is_file()] == []
    assert '"$schema"' in output(stepchord, "schema", directory=tmp_path)

    (tmp_path / "tasks.py").write_text("raise SystemExit('the foreign tasks.py ran')")
    bare = run(python, "-P", "-c", WITHOUT_SBIN, "demo", directory=tmp_path, PATH=str(tmp_path))
    if (site / "redislite").exists():
        assert "outcome  completed" in bare.stdout, bare.stderr
    else:
        (line,) = bare.stderr.splitlines()
        assert (bare.returncode, "apt install redis-server" in line) == (1, True)
    if shutil.which("redis-server"):
        assert "outcome  completed" in output(stepchord, "demo", directory=tmp_path)
