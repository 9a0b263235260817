"""Stepchord runs the recipes of manufacturing stations. `MesClient` is how a program calls it."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stepchord.mes.client import MesClient
    from stepchord.mes.errors import MesError, NoAnswer, Refused
    from stepchord.mes.records import JobResponse, JobState, ListedJob, Resync, StateIndex
else:

    def __getattr__(name: str) -> object:
        """Imports on first use, as every process of ours imports this package."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from stepchord.own_modules import borrowed_names

        with borrowed_names():
            modules = [
                import_module(f"{__name__}.mes.{m}") for m in ("errors", "records", "client")
            ]
        return next(getattr(module, name) for module in modules if hasattr(module, name))


__all__ = [
    "JobResponse",
    "JobState",
    "ListedJob",
    "MesClient",
    "MesError",
    "NoAnswer",
    "Refused",
    "Resync",
    "StateIndex",
]
