import re
import tomllib
from pathlib import Path

import psutil

from tests.support.core import action, recipe

ROOT = Path(__file__).parents[2]
TRIALS = "tests.plugins.trials"


def install_the_manuals_plugin(directory):
    """Lay out the examples of the manual, with its entry point, as an installer would."""
    manual = (ROOT / "docs/plugins.md").read_text()
    blocks = re.findall(r"```(\w+)\n(.*?)```", manual, re.DOTALL)
    (project,) = (tomllib.loads(text)["project"] for kind, text in blocks if kind == "toml")
    ((group, points),) = project["entry-points"].items()
    ((name, module),) = points.items()
    (directory / f"{module}.py").write_text("\n".join(t for kind, t in blocks if kind == "python"))
    info = directory / "acme-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {module}\n")


def calling(handler, **fields):
    return recipe("A", actions=[action("call", "x", "A", handler=handler, **fields)])


class Trial:
    """Recipes for the handler `try`, and what it has noted."""

    def __init__(self, directory):
        self._file = directory / "starts"
        self._file.touch()

    def recipe(self, how, **fields):
        return calling("try", parameters={"how": how, "starts": str(self._file)}, **fields)

    def let_go(self):
        self._file.with_name("go").touch()

    @property
    def pids(self):
        return [int(word) for word in self._file.read_text().split()[::2]]

    @property
    def keys(self):
        return self._file.read_text().split()[1::2]


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
