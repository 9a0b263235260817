"""What `up` and the roles say of the outputs that are on when they end."""

import signal
import socket
from dataclasses import replace

import pytest

from engine.apply import Engine
from engine.settings import Settings
from stepchord.processes import left_on as module
from stepchord.processes.left_on import left_on
from stepchord.processes.roles import ROLES
from store import keys
from tests.operating.floor import Floor
from tests.processes.test_up import data, said, up  # noqa: F401
from tests.races.test_routing import Station
from tests.support.core import action, push, recipe, switch
from tests.support.plant import environment_with
from tests.support.waiting import freeze, until
from tests.support.wire import Equipment, Mes

STAY_ON = "ending switches nothing off, so these stay on: "


def waiting_with(*actions):
    return recipe("A B", "A>B if done", actions=actions)


HEAT = waiting_with(switch("heater", "A", parameters={"to": "secret"}), push("ring", "A", "P"))


@pytest.fixture
def engine(redis_url):
    return Engine(Settings.from_environment(environment_with(redis_url=redis_url)))


def test_it_lists_what_is_on_at_the_roles_stations(engine, station):
    floor, other = Station(engine, station), Floor(engine, f"{station}-other")
    other.submit(HEAT), floor.allow(9)
    assert left_on(engine.settings, "worker", [station]) == []

    relay = action("call", "relay", "A", handler="on", stop_handler="off")
    shut = waiting_with(switch("valve", "A", while_paused="stop"))
    floor.submit(HEAT, job_id="heats\n")
    floor.submit(HEAT, job_id="aborted").call("Abort")
    floor.submit(waiting_with(relay), job_id="called").call("Abort")
    floor.submit(shut, job_id="paused").reply().call("Pause").reply()
    floor.submit(HEAT, job_id="over").call("Abort").reply()
    *lines, advice = left_on(engine.settings, "equipment", [station])
    assert lines == [
        f'station="{station}" job="aborted" output="heater" has an unanswered stop',
        f'station="{station}" job="called" output="relay" has an unanswered stop',
        f'station="{station}" job="heats\\n" output="heater" is on',
    ]
    assert advice.startswith(STAY_ON + "no stop command is sent")


def test_a_long_list_is_cut_and_a_damaged_job_hides_no_other(engine, station):
    floor = Station(engine, station)
    floor.allow(2)
    floor.submit(waiting_with(*(switch(f"v{n}", "A") for n in range(60))))
    damaged = floor.submit(HEAT, job_id="K")
    record = engine.db.redis.hget(keys.run(damaged.id), "record")
    engine.db.redis.hset(keys.run(damaged.id), "record", b"?")
    lines = left_on(engine.settings, "beat", [station])
    engine.db.redis.hset(keys.run(damaged.id), "record", record)
    assert f'run="{damaged.id}" cannot be read, and may have outputs on' in lines
    assert (len(lines), lines[-2]) == (52, f'station="{station}" has 11 more')


@pytest.mark.parametrize(("listens", "cause"), [(False, "refused"), (True, "within 0.1 s")])
def test_without_redis_it_says_that_it_cannot_tell(engine, monkeypatch, listens, cause):
    monkeypatch.setattr(module, "_SECONDS", 0.1 if listens else 20)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        url = f"redis://127.0.0.1:{server.getsockname()[1]}/0"
        (line,) = left_on(replace(engine.settings, redis_url=url), "up")
    assert line.startswith("cannot tell which outputs are left on: ")
    assert cause in line


def heat(mqtt_url, station):
    with Mes(mqtt_url, station) as mes, Equipment(mqtt_url, station) as equipment:
        mes.store_recipe("heat", HEAT), mes.start("J", "heat")
        equipment.next_command("heater.on")


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_each_role_says_it_for_its_own_stations(own_plant, number):
    own_plant.start_all()
    heat(own_plant.settings.mqtt, "tank")
    elsewhere = own_plant.start("worker", "--station", "other", "--concurrency", "2")
    for child in own_plant.children:
        child.send(number)
    for child in own_plant.children:
        until(lambda child=child: not child.running), child.kill()
    assert said(elsewhere, "", "outputs") == []
    for child in own_plant.children[: len(ROLES)]:
        assert len(said(child, "", 'station="tank" job="J" output="heater" is on')) == 1
        assert len(said(child, "", STAY_ON)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("gone", [freeze, lambda redis: redis.kill()], ids=["silent", "dead"])
def test_each_role_ends_without_redis(own_plant, gone):
    own_plant.start_all()
    gone(own_plant.redis)
    for child in own_plant.children:
        child.send(signal.SIGTERM)
    for child in own_plant.children:
        until(lambda child=child: not child.running, 90, child.name), child.kill()
        assert said(child, "", "cannot tell which outputs are left on")


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_up_says_it_once_from_its_own_redis(up, data, number):  # noqa: F811
    plant = up("--no-flower")
    plant.wait_ready()
    heat(f"mqtt://127.0.0.1:{int((data / 'mqtt' / 'port').read_text())}", "tank")
    plant.send(number)
    until(lambda: not plant.running, 30), plant.kill()
    assert said(plant, "", "heater") == ['up        | station="tank" job="J" output="heater" is on']
    assert (len(said(plant, "", STAY_ON)), plant.exit_code) == (1, 0)
