"""Where `celery -A stepchord ...` finds the app."""

from stepchord.own_modules import prefer_own_modules

prefer_own_modules()

from stepchord.cli.common import read_settings  # noqa: E402

read_settings()  # Celery would show a wrong setting as a traceback.

from tasks.app import app  # noqa: E402

__all__ = ["app"]
