"""Sensors that die, and a Stepchord that goes away, as the equipment sees it."""

import signal
import socket
from contextlib import ExitStack

import pytest

from stepchord.servers.programs import redis_server
from store import keys
from tests.support.core import recipe, switch
from tests.support.inside import Inside
from tests.support.peer import Peer
from tests.support.plant import Plant
from tests.support.servers import serving
from tests.support.waiting import freeze, until
from tests.support.wire import Equipment, Mes

PROBE = {"name": "temp", "type": "number", "max_age_seconds": 1}
HEATER = switch("heater", "Heat", while_paused="stop")
HEAT = recipe("Heat Done", "Heat>Done if temp > 60", signals=[PROBE], actions=[HEATER])


def heartbeats(plant, station):
    return Peer(plant.settings.mqtt, f"app/equipment/{station}/heartbeat")


def is_in_doubt(inside):
    return inside.redis.zscore(keys.VOUCHED, inside.station) < inside.db.clock.now().steady


def test_a_probe_that_falls_silent_switches_the_heater_off(mes, equipment, inside, station):
    guard = {"name": "probe", "condition": "KNOWN(temp)"}
    lasting = PROBE | {"max_age_seconds": 2}
    mes.store_recipe("heat", HEAT | {"guards": [guard], "signals": [lasting]})
    equipment.auto_reply({"*": {}})
    equipment.signal({"temp": "40.5"})
    until(lambda: inside.redis.exists(keys.seen_signals(station)))
    mes.start("J", "heat")
    assert equipment.got(2) == ["heater.on", "heater.off"]
    refusal = mes.call("Resume", {"JobOrderID": "J"}).attributes["mdcserrormessage"]
    assert "its last reading is more than 2 s old" in refusal


def test_commands_name_their_start_and_the_last_hold(mes, equipment):
    mes.store_recipe("heat", HEAT)
    equipment.auto_reply({"*": {}})
    mes.start("J", "heat")
    start = equipment.next_command()
    equipment.hold("door open", id="hold-7")
    equipment.next_command()
    mes.call("Resume", {"JobOrderID": "J"})
    equipment.next_command()
    equipment.signal({"temp": 70})
    mes.result("J")
    mes.start("K", "heat")
    equipment.got(5)
    said = [
        [c.attributes.get(f"sfc{n}") for n in ("purpose", "start", "hold")]
        for c in equipment.commands
    ]
    assert said[:5] == [
        ["start", start.id, None],
        ["stop", start.id, "hold-7"],
        ["resume", start.id, "hold-7"],
        ["stop", start.id, "hold-7"],
        ["start", equipment.commands[4].id, "hold-7"],
    ]


@pytest.mark.slow
def test_there_is_a_heartbeat_only_while_we_could_act(own_plant, mes, inside, station):
    """The bridge vouches for the station each second in any case, which serves as a clock."""
    roles = {role: own_plant.spawn(role) for role in ("worker", "beat", "mes", "equipment")}
    roles["mes"].wait_ready()
    mes.store_recipe("heat", HEAT)

    def beats_in_a_second(ear):
        before, vouched = len(ear.seen), inside.redis.zscore(keys.VOUCHED, station)
        until(lambda: inside.redis.zscore(keys.VOUCHED, station) > vouched + 1_200)
        ear.settle()
        return sum(each.type == "stepchord.heartbeat.v1" for each in ear.seen[before:])

    with heartbeats(own_plant, station) as ear:
        (beat, *_) = ear.wait(lambda: ear.seen, "a heartbeat")
        assert (beat.type, beat.retain) == ("stepchord.heartbeat.v1", False)
        assert beat.data["plant"] == inside.redis.get(keys.PLANT).decode()
        for role in ("worker", "beat"):
            freeze(roles[role])
            until(lambda: not beats_in_a_second(ear))
            roles[role].send(signal.SIGCONT)
            until(lambda: beats_in_a_second(ear))


@pytest.mark.slow
def test_what_happened_in_our_absence(own_plant, inside, station):
    """One station's watchdog trips. At another, a probe sends its last reading and dies."""
    own_plant.start_all()
    url, other = own_plant.settings.mqtt, f"{station}-probe"
    dose = switch("pump", "Dose", "L", duration_seconds=4)
    with ExitStack() as stack:
        mes, equipment = (stack.enter_context(each(url, station)) for each in (Mes, Equipment))
        mes2, probe = (stack.enter_context(each(url, other)) for each in (Mes, Equipment))
        equipment.auto_reply({"*": {}}), probe.auto_reply({"*": {}})
        mes.store_recipe("dose", recipe("Dose Done", "Dose>Done if Dose.T >= 4", actions=[dose]))
        mes2.store_recipe("heat", HEAT)
        until(lambda: inside.redis.zscore(keys.VOUCHED, station))
        mes2.start("H", "heat"), probe.next_command()
        mes.start("D", "dose"), equipment.next_command()
        until(lambda: not inside.run("D").root.attempts)
        # A command that is still in the outbox when the bridge dies is sent again, under its id.
        until(lambda: not inside.redis.exists(keys.outbox(station), keys.outbox(other)))

        own_plant.kill("equipment")
        probe.signal({"temp": 70})
        until(lambda: inside.run("D").agenda.in_doubt and inside.run("D").root.attempts)
        assert is_in_doubt(inside)
        equipment.hold("no heartbeat", off_seconds=60)
        own_plant.start("equipment")

        mes.wait_state("D", 4)
        until(lambda: not is_in_doubt(inside))
        mes.call("Resume", {"JobOrderID": "D"})
        assert equipment.got(3) == ["pump.on", "pump.off", "pump.on"]
        assert probe.got(1) == ["heater.on"]
        probe.signal({"temp": 70})
        assert mes2.result("H").outcome == "completed"
        mes.call("Stop", {"JobOrderID": "D"})


@pytest.mark.slow
def test_a_second_plant_gives_way_and_takes_over_when_the_first_is_gone(
    own_plant, own_broker, mes, equipment, station, tmp_path
):
    own_plant.start_all()
    mes.store_recipe("heat", HEAT)
    with (
        heartbeats(own_plant, station) as ear,
        serving(redis_server, tmp_path / "second") as redis,
        Plant(redis, own_broker, tmp_path / "second") as second,
    ):
        ear.wait(lambda: ear.seen, "a heartbeat")
        twin, narrow = second.spawn("mes"), second.spawn("equipment", "--station", station)
        twin.wait_ready(), narrow.wait_ready()
        assert f"standing by: another plant serves {station}" in second.log("mes")
        assert "another plant serves station" in second.log("equipment")
        assert f"on {socket.gethostname()!r}" in second.log("equipment")
        mes.start("J", "heat")
        assert equipment.got(1) == ["heater.on"]
        assert not redis_keys(second, "stepchord:vouched")

        own_plant.kill("equipment"), own_plant.kill("mes")
        until(lambda: "ready" in second.log("mes") and redis_keys(second, "stepchord:vouched"))


def redis_keys(plant, pattern):
    return Inside(plant, "").redis.keys(pattern)


def test_a_bridge_for_every_station_leaves_alone_the_one_that_another_plant_serves(plant, station):
    url, topic = plant.settings.mqtt, f"app/equipment/{station}/heartbeat"
    with Mes(url, station) as theirs, Mes(url, f"{station}-ours") as ours:

        def is_noticed():
            data = {"plant": "another", "bridge": "theirs"}
            theirs.publish_event(topic, "stepchord.heartbeat.v1", data, {})
            return station in plant.log("mes")

        until(is_noticed)
        theirs.send("Pause", {"JobOrderID": "J"})
        assert ours.call("Pause", {"JobOrderID": "J"})
        theirs.settle()
        assert not theirs.on(theirs.answer_topic)
