from pathlib import Path
from typing import Any

import click

from stepchord.cli import station_views
from stepchord.cli.options import by_option, force_option, refuse_near_misses
from stepchord.cli.via_mqtt import MqttSession, print_jobs, require_index, via_mqtt
from stepchord.mes.errors import Refused
from stepchord.station_file import Item, read_station_file
from stepchord.terminal import compact, plain, print_json, print_table, say


@click.group("station", commands=station_views.COMMANDS)
def command() -> None:
    """Configure, inspect and release a station."""


@command.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--remove", is_flag=True, help="Remove what the file lists.")
@force_option
@via_mqtt
def apply(session: MqttSession, file: Path, remove: bool, force: bool) -> None:
    """Add the configuration in a JSON or YAML FILE. What the file does not list stays.

    Its keys are workmaster, equipment, personnel, physicalasset, materialclass,
    materialdefinition and jobacceptance. A Work Master's `recipe` names its recipe file.
    """
    configuration = read_station_file(file)
    masters = [] if remove else configuration.get("workmaster", [])
    if not force:
        refuse_near_misses(_near_misses(file, masters))
    done: dict[str, int] = {}
    warnings = [
        f"{item.recipe_file or file}, line {split.line}: {split.cause}"
        for item in masters
        for split in item.splits
    ]
    session.warn(warnings)
    with session.connect() as mes:
        for kind, items in configuration.items():
            try:
                answered = mes.configure(kind, [item.data for item in items], remove=remove)
            except Refused as refusal:
                message = f"{file}: {kind}: {refusal.message}; done: {', '.join(done) or 'nothing'}"
                raise Refused(refusal.status, refusal.kind, message) from None
            session.warn(answered)
            warnings += answered
            done[kind] = len(items)
    counts = ", ".join(f"{count} {kind}" for kind, count in done.items()) or "nothing"
    session.report(f"{'removed' if remove else 'applied'} {counts}", items=done, Warnings=warnings)


def _near_misses(file: Path, masters: list[Item]) -> list[str]:
    from stepchord.station_checking import near_misses

    return [
        f"{file}: {item.path}: {each.message}" for item in masters for each in near_misses(item)
    ]


@command.command()
@via_mqtt
def show(session: MqttSession) -> None:
    """Show the jobs, any halt, and the configuration, which needs Redis."""
    from stepchord.cli.stored import Unavailable, stored_configuration

    with session.connect() as mes:
        index, metadata = require_index(mes), mes.metadata()
    try:
        configuration = stored_configuration(session.settings, session.station)
    except Unavailable as error:
        click.echo(plain(f"The configuration is not shown: {error}"), err=True)
        configuration = None
    if session.as_json:
        print_json({"index": index.data, "metadata": metadata, "configuration": configuration})
        return
    facts = [
        ("station", session.station),
        ("version", (metadata or {}).get("version", "unknown")),
        ("index", f"seq {index.seq}, published {index.published_at}"),
    ]
    print_table(facts + [(kind, _summary(each)) for kind, each in (configuration or {}).items()])
    if formulas := [
        each for each in (configuration or {}).get("workmaster", ()) if each["version"]
    ]:
        say()
        print_table([("WORK MASTER", "VERSION"), *((f["ID"], f["version"]) for f in formulas)])
    say()
    print_jobs(index)


@command.command()
@by_option
@via_mqtt
def release(session: MqttSession, by: str) -> None:
    """Let a halted station start jobs again."""
    with session.connect(by) as mes:
        mes.release()
    session.report(f"{session.station}: released")


def _summary(items: dict[str, Any] | list[Any]) -> str:
    if isinstance(items, dict):
        return ", ".join(f"{name}={compact(value)}" for name, value in items.items())
    return ", ".join(each["ID"] if isinstance(each, dict) else each for each in items) or "-"
