"""Reading the settings at the start of a command or a role."""

import sys

import click

from engine.settings import Settings, SettingsError
from stepchord.logs import log_to_stderr


def read_settings() -> Settings:
    """Return the settings. If one is wrong, print one line about it, and exit with status 2."""
    try:
        return Settings.from_environment()
    except SettingsError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2)


def begin_role() -> Settings:
    """Set up logging, and return the settings.

    Call this before importing a role, because the Celery app reads the settings as it is imported.
    """
    log_to_stderr()
    return read_settings()
