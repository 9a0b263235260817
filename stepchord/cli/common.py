"""What several commands share."""

import sys

import click

from engine.settings import Settings, SettingsError
from stepchord.logs import log_to_stderr


def read_settings() -> Settings:
    """The settings, or one line about the wrong one and exit status 2."""
    try:
        return Settings.from_environment()
    except SettingsError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2)


def begin_role() -> Settings:
    """Call before importing a role: the Celery app reads the settings as it is imported."""
    log_to_stderr()
    return read_settings()
