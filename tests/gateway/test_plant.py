"""Real jobs, through a real Stepchord and the gateway, judged by what the devices got."""

import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from recipes.files import read_file
from stepchord.processes.child import Child, Program
from stepchord.processes.roles import ROLES
from stepchord.servers.ports import free_port
from tests.docs.pages import ROOT, blocks
from tests.docs.test_quickstart import PAGE as QUICKSTART
from tests.docs.test_quickstart import run as stepchord
from tests.doctor.support import doctor
from tests.faults.conftest import site  # noqa: F401
from tests.faults.forks import Fork
from tests.gateway.programs import PhaseProgram
from tests.gateway.rig import io
from tests.gateway.tank import COILS, DRAIN, FILLERS_FILE, GUIDE, INLET_A, INLET_B, STIRRER, Tank
from tests.gateway.test_file import REFERENCE
from tests.support.core import push, recipe, switch
from tests.support.plant import environment_with
from tests.support.waiting import until
from tests.support.wire import Mes

TANK = ROOT / "recipes/examples/tank.yaml"
HELD, RUNNING = (4, 1), (3,)


@pytest.fixture
def gateway(tmp_path):
    """Starts a gateway at a plant's broker. Called again without a file, it starts another."""
    started = []

    def start(plant, text=None):
        if text:
            (tmp_path / "devices.yaml").write_text(text)
        environment = environment_with(mqtt_url=plant.settings.mqtt, data_dir=tmp_path / "own")
        started.append(
            Fork("gateway", [str(tmp_path / "devices.yaml")], environment, tmp_path, None)
        )
        started[-1].wait_ready()
        return started[-1]

    yield start
    for each in started:
        each.kill()
        print(*each.log, sep="\n")


def values(**given):
    return {"JobOrderParameters": [{"ID": name, "Value": value} for name, value in given.items()]}


def test_the_tank_recipe_runs_unchanged_on_three_protocols(plant, station, gateway, opc_ua, modbus):
    url = plant.settings.mqtt
    with Tank(opc_ua, modbus, url) as tank, Mes(url, station) as mes:
        mes.store_recipe("tank", read_file(TANK))
        gateway(plant, tank.device_file(station))
        tank.heater_works = False
        mes.start("B-1", "tank", **values(batches=1, soak_seconds=0.2))
        until(lambda: opc_ua.values.get("Heating"))
        mes.call("Pause", {"JobOrderID": "B-1"})
        until(lambda: tank.lamp == ["ON", "OFF"] and opc_ua.wrote("Heat") == [True, False])
        tank.heater_works = True
        mes.call("Resume", {"JobOrderID": "B-1"})
        result = mes.result("B-1")
        assert result.outcome == "completed" and 400 <= result.variables["batch_kg"] <= 500
        assert (tank.level, tank.lamp) == (0, ["ON", "OFF"] * 2)
        assert (opc_ua.wrote("Heat"), opc_ua.wrote("SetPoint")) == ([True, False] * 2, [72] * 2)
        assert [modbus.wrote(coil) for coil in COILS] == [[True, False]] * 4
        moves = [each for each in modbus.writes if each[0] != STIRRER]
        assert moves == [(valve, on) for valve in (INLET_A, INLET_B, DRAIN) for on in (True, False)]
        until(lambda: opc_ua.wrote("Beat"))

        def device_findings():
            settings = {"redis_url": plant.settings.redis, "mqtt_url": url}
            found = doctor("--station", station, **settings)[1]
            return [f"{f['level']}: {f['text']}" for f in found if f["check"] == "device"]

        assert 'ok: "plc" is connected by OPC UA' in device_findings()
        tank.publish("tele/level/LWT", "Offline", retain=True)
        until(lambda: 'problem: Device "sensor" cannot be reached' in device_findings()[-1])


def test_the_guides_first_file_runs_the_quickstarts_recipe(
    plant, station, gateway, modbus, tmp_path
):
    (tmp_path / "can.yaml").write_text(blocks(QUICKSTART, "yaml")[0])
    modbus.set("holding:0", [502])
    text = FILLERS_FILE.replace("modbus://10.0.0.6:502", modbus.url).replace("filler-1", station)
    with Mes(plant.settings.mqtt, station) as mes:
        mes.store_recipe("can", read_file(tmp_path / "can.yaml"))
        gateway(plant, text)
        mes.start("C-1", "can", **values(seconds=1)), mes.wait_state("C-1", *RUNNING)
        until(lambda: "asks" in stepchord(f"job why C-1 --station {station}", plant.environment))
        stepchord(f"job answer C-1 lot=L-7 --station {station}", plant.environment)
        result = mes.result("C-1")
    assert (result.outcome, result.variables["grams"]) == ("completed", 502)
    assert modbus.wrote("coil:0") == [True, False]


def test_the_manuals_phase_is_held_by_its_plc_and_resumed(
    plant, station, gateway, opc_ua, tmp_path
):
    _, devices, cleaning, _ = blocks(REFERENCE, "yaml")
    (tmp_path / "cleaning.yaml").write_text(cleaning)
    cip = PhaseProgram(opc_ua)
    with Mes(plant.settings.mqtt, station) as mes:
        mes.store_recipe("clean", read_file(tmp_path / "cleaning.yaml"))
        text = devices.replace("opc.tcp://10.0.0.5:4840", opc_ua.url).replace("tank-1", station)
        first = gateway(plant, text)
        mes.start("C-1", "clean"), until(lambda: cip.starts)
        cip.go("held"), mes.wait_state("C-1", *HELD), mes.call("Resume", {"JobOrderID": "C-1"})
        until(lambda: cip.state == "running"), mes.wait_state("C-1", *RUNNING)
        first.send(signal.SIGTERM), mes.wait_state("C-1", *HELD), until(lambda: not first.running)
        assert cip.state == "held"
        mes.call("Resume", {"JobOrderID": "C-1"}), gateway(plant)
        until(lambda: cip.state == "running"), opc_ua.set("Litres", 310), cip.go("complete")
        result = mes.result("C-1")
    assert (result.outcome, result.variables["litres"], cip.starts) == ("completed", 310, 1)


@pytest.mark.mosquitto
@pytest.mark.slow
def test_with_stepchord_killed_in_mid_dose_the_pump_goes_off_and_the_job_is_held(
    site,  # noqa: F811
    station,
    gateway,
    modbus,
):
    """The dose is 9 s. Without the rest at Resume it would be 5 s, and given anew 14 s."""
    switched = []
    modbus.on_write = lambda tag, on: tag == "coil:0" and switched.append((time.monotonic(), on))
    commands = {f"pump.{word}": [io("coil:0", word == "on")] for word in ("on", "off")}
    own = {"commands": commands | {"horn": [io("coil:1", True)]}, "safe": ["pump.off"]}
    dose = switch("pump", "A", "L", duration_seconds=9, timeout_seconds=60)
    data = recipe("A B", "A>B if A.T >= 9", actions=[push("horn", "A", "P"), dose])
    site.start_all()
    gateway(site, json.dumps({"devices": {"io": {"url": modbus.url}}, "stations": {station: own}}))
    with Mes(site.settings.mqtt, station) as mes:
        mes.store_recipe("dose", data), mes.start("D-1", "dose"), until(lambda: switched)
        for role in ROLES:
            site.kill(role)
        until(lambda: switched[1:])
        site.start_all(), mes.wait_state("D-1", *HELD)
        assert [on for _, on in switched] == [True, False]
        mes.call("Resume", {"JobOrderID": "D-1"})
        assert mes.result("D-1").outcome == "completed"
    times, states = zip(*switched, strict=True)
    assert (states, modbus.wrote("coil:1")) == ((True, False, True, False), [True])
    assert 7.5 < times[1] - times[0] + times[3] - times[2] < 12


@pytest.mark.slow
def test_the_manual_from_up_to_a_first_job(opc_ua, modbus, mqtt_url, tmp_path):
    for name in ("redis", "mqtt"):  # So that the standard ports are left alone.
        (folder := tmp_path / "stepchord-data" / name).mkdir(parents=True)
        (folder / "port").write_text(str(free_port()))
    environment = environment_with(flower_port=free_port())
    environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
    shutil.copy(TANK, tmp_path)
    *looks, up, job = blocks(GUIDE, "sh")
    plant = Child(Program("up", ["sh", "-c", f"exec {up}"], "^ready", tmp_path, environment))

    def run(lines):
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        done = subprocess.run(["sh", "-ec", lines], timeout=100, **options)
        assert done.returncode == 0, done
        return done.stdout

    with Tank(opc_ua, modbus, mqtt_url) as tank:
        (tmp_path / "devices.yaml").write_text(tank.device_file("tank-1"))
        assert all("ns=2;s=Temp" in run(each) for each in looks)
        try:
            plant.start()
            assert "completed" in run(job.replace("--wait", "--param soak_seconds=0 --wait"))
            run("stepchord job submit --station tank-1 --work-master tank")
            until(lambda: opc_ua.wrote("Heat")[2:])
        finally:
            plant.stop(grace=30)
            print(*plant.log, sep="\n")
        assert not any(modbus.values[coil] for coil in COILS) and not opc_ua.values["Heat"]
        assert not [line for line in plant.log if "these stay on" in line]
