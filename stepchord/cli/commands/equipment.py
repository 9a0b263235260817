from random import Random
from typing import TYPE_CHECKING

import click

from stepchord.cli.common import begin_role
from stepchord.cli.options import station_option
from stepchord.cli.via_mqtt import with_own_servers
from stepchord.processes.signals import until_signalled

if TYPE_CHECKING:
    from bridges.mqtt.envelope import Envelope
    from stepchord.demo.equipment import MachineMessage


@click.command("equipment")
@station_option("The station to simulate.")
@click.option("--strict", is_flag=True, help="Answer any other command with an error.")
def command(station: str, strict: bool) -> None:
    """Simulate a station's equipment, and print the commands that it gets.

    It answers the demo's axle recipe, and any other command with an empty reply. Never run it for
    a station with real machines: jobs would go on as if those had done their work.
    """
    from bridges.mqtt.topics import Topics
    from stepchord.demo.axle import AxleStation
    from stepchord.demo.equipment import Equipment
    from stepchord.terminal import compact, say

    settings = with_own_servers(begin_role())
    axle = AxleStation(Random(), strict=strict)

    def machine(command: "Envelope") -> "list[MachineMessage]":
        say(f"{command.type} {compact(command.data) if command.data else ''}".rstrip())
        return axle(command)

    topics = Topics(settings.jobs_prefix, settings.equipment_prefix)
    with until_signalled():
        Equipment(settings.mqtt, topics, station, machine).run()
