"""What runs in Celery: the app, its tasks, the worker and beat."""

from importlib import import_module
from typing import TYPE_CHECKING

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """`celery -A tasks` looks for the app under the name `celery`."""
        if name != "celery":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from engine.settings import SettingsError

        try:
            return import_module("tasks.app").app
        except SettingsError as error:
            raise SystemExit(f"Error: {error}") from None
