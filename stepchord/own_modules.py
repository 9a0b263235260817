"""Makes `tasks`, `celeryconfig` and our other top-level names mean ours, in any directory.

Celery puts the working directory first on `sys.path` whenever it imports something, and such
names are common. A finder is asked before `sys.path` is, so the order there stops mattering.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_NAMES = frozenset({"bridges", "celeryconfig", "graph", "recipes", "store", "tasks"})


class _OwnFinder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in _NAMES:
            return None
        return PathFinder.find_spec(name, [str(Path(__file__).parent.parent)])


def prefer_own_modules() -> None:
    if _OwnFinder not in sys.meta_path:
        sys.meta_path.insert(0, _OwnFinder)
