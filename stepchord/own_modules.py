"""Makes `tasks`, `celeryconfig` and our other top-level names mean ours, in any directory.

Celery puts the working directory first on `sys.path` whenever it imports something, and such
names are common. A finder is asked before `sys.path` is, so the order there stops mattering.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

_NAMES = frozenset({"bridges", "celeryconfig", "engine", "graph", "recipes", "store", "tasks"})


class _OwnFinder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in _NAMES:
            return None
        return PathFinder.find_spec(name, [str(Path(__file__).parent.parent)])


def prefer_own_modules() -> None:
    if _OwnFinder not in sys.meta_path:
        sys.meta_path.insert(0, _OwnFinder)


@contextmanager
def borrowed_names() -> Iterator[None]:
    """Import our top-level modules inside another program, which may have modules of those names.

    When the block ends, those names mean the program's own modules again.
    """
    taken = {name for name in _NAMES if _is_taken(name)}

    def pop_taken() -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] in taken]
        return {name: sys.modules.pop(name) for name in names}

    theirs = pop_taken()
    sys.meta_path.insert(0, _OwnFinder)
    try:
        yield
    finally:
        sys.meta_path.remove(_OwnFinder)
        pop_taken()
        sys.modules.update(theirs)


def _is_taken(name: str) -> bool:
    """Whether importing this name would give a module that is not ours."""
    found, ours = find_spec(name), _OwnFinder.find_spec(name)
    return bool(found and ours and found.origin != ours.origin)
