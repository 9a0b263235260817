"""The options that several commands have in common."""

import getpass
import os
from collections.abc import Callable, Iterable

import click

from bridges.mqtt.topics import station_fault
from graph.limits import ID_CHARACTERS
from stepchord.terminal import plain

Command = Callable[..., None]


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"


def _check_name(_context: object, _option: object, name: str) -> str:
    if not name.strip() or len(name) > ID_CHARACTERS:
        raise click.BadParameter(f"must be a name of 1 to {ID_CHARACTERS} characters")
    return name


def _check_station(_context: object, _option: object, station: str | None) -> str | None:
    if station is not None and (fault := station_fault(station)):
        raise click.BadParameter(fault)
    return station


def _check_stations(context: object, option: object, stations: tuple[str, ...]) -> tuple[str, ...]:
    for station in stations:
        _check_station(context, option, station)
    return tuple(dict.fromkeys(stations))


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
force_option = click.option(
    "--force", is_flag=True, help="Send it even if a name looks like a misspelling."
)
by_option = click.option(
    "--by",
    default=_login_name,
    metavar="NAME",
    callback=_check_name,
    help="Who does this, for the journal.  [default: your login name]",
)


def refuse_near_misses(messages: Iterable[str]) -> None:
    """End a command that has `force_option`, if there is any such message."""
    if said := " Also, ".join(messages):
        raise click.ClickException(plain(f"{said} Nothing was sent; --force sends it as it is"))


def station_option(help: str, *, required: bool = True) -> Callable[[Command], Command]:
    """`--station`, given once."""
    return click.option(
        "--station", required=required, metavar="NAME", callback=_check_station, help=help
    )


def stations_option(
    help: str = "Serve this station; may be repeated. Without it, every station is served.",
) -> Callable[[Command], Command]:
    """`--station`, given any number of times. The command gets each name once, as `stations`."""
    return click.option(
        "--station", "stations", multiple=True, metavar="NAME", callback=_check_stations, help=help
    )
