"""What several commands share."""

import sys
from collections.abc import Callable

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


def distinct_stations(
    _context: object, _option: object, stations: tuple[str, ...]
) -> tuple[str, ...]:
    for station in stations:
        if not station or set(station) & set("/+#"):
            raise click.BadParameter(f"{station!r} must be one topic level: no /, + or #")
    return tuple(dict.fromkeys(stations))


def stations_option(function: Callable[..., None]) -> Callable[..., None]:
    return click.option(
        "--station",
        "stations",
        multiple=True,
        metavar="NAME",
        callback=distinct_stations,
        help="Serve this station; may be repeated. Without it, every station is served.",
    )(function)
