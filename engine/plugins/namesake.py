"""Letting plug-ins import a module of the plant's own that is called `engine`, as ours is.

The first release had no package of this name, so a plug-in may have one. Python knows only one
module by each name. So ours steps aside while a plug-in loads, and the plug-in keeps whatever it
has imported by then.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_NAME = "engine"
_OUR_FOLDER = Path(__file__).resolve().parents[2]


@dataclass(frozen=True, slots=True)
class _TheirFinder:
    spec: ModuleSpec

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return self.spec if name == _NAME else None


@contextmanager
def plants_engine_first() -> Iterator[None]:
    """Inside this block, `import engine` gives the plant's module if it has one."""
    elsewhere = [folder for folder in sys.path if Path(folder).resolve() != _OUR_FOLDER]
    if (spec := PathFinder.find_spec(_NAME, elsewhere)) is None:
        yield
        return
    ours, finder = _take_out_modules(), _TheirFinder(spec)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        _take_out_modules()
        sys.modules.update(ours)


def _take_out_modules() -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] == _NAME]
    return {name: sys.modules.pop(name) for name in names}
