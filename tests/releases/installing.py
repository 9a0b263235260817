"""Installing a released commit from this repository's history, with its own locked dependencies."""

import fcntl
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.docs.pages import ROOT
from tests.support.plant import environment_with

RELEASES = ["726296c31b6307b3acba80087b37d34cdda5fe18"]
"""Each commit that counts as released. The tests of this folder run against every one."""


@dataclass(frozen=True)
class Release:
    tree: Path
    python: str

    def run(self, *arguments, environment=None):
        """What its Python prints for these arguments."""
        return _output(self.python, "-P", *arguments, environment=environment)


CURRENT = Release(ROOT, sys.executable)


def install(commit, directory):
    """The first call needs a package index. Later ones find the installation in `directory`."""
    if reason := why_missing(commit, ROOT):
        pytest.skip(reason)
    tree = directory / "tree"
    with (directory / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not tree.exists():
            archive, unpacked = directory / "tree.tar", directory / "unpacked"
            unpacked.mkdir(exist_ok=True)
            _output("git", "-C", ROOT, "archive", "--output", archive, commit)
            _output("tar", "-xf", archive, "-C", unpacked)
            unpacked.rename(tree)
        _output(sys.executable, tree / "run.py", "--version")  # It installs itself, as for a user.
    release = Release(tree, str(tree / ".venv/bin/python"))
    imported = release.run("-c", "import stepchord; print(stepchord.__file__)")
    assert Path(imported.strip()).is_relative_to(tree.resolve())
    return release


def why_missing(commit, checkout):
    command = ["git", "-C", checkout, "cat-file", "-e", f"{commit}^{{commit}}"]
    try:
        found = subprocess.run(command, capture_output=True).returncode == 0
    except FileNotFoundError:
        return "needs git, to read the released commit from the history"
    if found:
        return ""
    return f"needs commit {commit[:7]}, which a shallow clone or a download without history lacks"


def _output(*command, environment=None):
    environment = environment or environment_with() | {"PYTHONPATH": ""}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
