"""What commands and roles do as they start, and what roles do as they end."""

import logging
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from engine.settings import Settings, SettingsError
from stepchord.logs import log_to_stderr

_WRONG_SETTING = 2


def read_settings() -> Settings:
    """Return the settings. If one is wrong, print one line about it, and exit with status 2."""
    try:
        return Settings.from_environment()
    except SettingsError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(_WRONG_SETTING)


def begin_role() -> Settings:
    """Set up logging, and return the settings.

    Call this before importing a role, because the Celery app reads the settings as it is imported.
    """
    log_to_stderr()
    return read_settings()


def end_role(status: int, settings: Settings, role: str, stations: Sequence[str] = ()) -> NoReturn:
    """Log the outputs that are on at the role's stations, unless it never started, and exit."""
    from stepchord.processes.left_on import LOGGER, left_on

    for line in left_on(settings, role, stations) if status != _WRONG_SETTING else ():
        logging.getLogger(LOGGER).warning("%s", line)
    sys.exit(status)
