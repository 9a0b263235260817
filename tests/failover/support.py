"""The recipe of these tests, and what they see and do from outside."""

from engine.apply import Engine
from stepchord.operating.acts import act, release
from tests.support.core import push, recipe, switch
from tests.support.peer import Peer

DOSING = recipe(
    "Fill Dose Done",
    "Fill>Dose",
    "Dose>Done",
    actions=[
        switch("valve", "Dose", while_paused="stop"),
        push("fill", "Fill"),
        push("dose", "Dose"),
    ],
)


def halted(mes):
    """Waits until the index says that the station has halted, and gives the reason."""
    return mes.wait(lambda: mes.indexes and mes.indexes[-1].get("halted"), "a halt", 30)


def got(equipment):
    """The type of each command that the equipment would carry out: a repeat counts once."""
    return list({each.id: each.type for each in equipment.commands}.values())


def operate(site, inside, verb):
    return act(Engine(site.settings), inside.run("J").id, verb, {}, "Test")


def let_go(site, station):
    release(Engine(site.settings), station, "Test")


def heartbeats(site, station):
    return Peer(site.settings.mqtt, f"app/equipment/{station}/heartbeat")
