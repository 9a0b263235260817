"""Whatever is wrong around a command, it says so in a line, and shows no traceback."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import click
import pytest

from bridges.mqtt import link
from stepchord.cli import main
from stepchord.processes.roles import ROLES
from stepchord.servers.ports import free_port
from stepchord.servers.programs import mqtt_server, redis_server
from tests.doctor.support import invoke, misconfigured
from tests.support.plant import environment_with
from tests.support.waiting import until

pytestmark = pytest.mark.mosquitto

AXLE = str(Path(__file__).parents[2] / "recipes/examples/axle.json")
FAULTS = ("closed port", "other protocol", "wrong password")
STEPCHORD = [sys.executable, "-m", "stepchord"]


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    """The two URLs, for each way of getting them wrong."""
    directory = tmp_path_factory.mktemp("locked")
    with (
        misconfigured(redis_server, directory / "redis", "requirepass right") as redis,
        misconfigured(mqtt_server, directory / "mqtt", "allow_anonymous false") as broker,
    ):
        to_redis, to_broker = (each.url.split("/")[2] for each in (redis, broker))
        closed = f"127.0.0.1:{free_port()}"
        places = (
            (closed, closed),
            (to_broker, to_redis),
            (f":hush@{to_redis}", f"a:hush@{to_broker}"),
        )
        yield {
            fault: {"redis_url": f"redis://{one}", "mqtt_url": f"mqtt://{other}"}
            for fault, (one, other) in zip(FAULTS, places, strict=True)
        }


@pytest.fixture(autouse=True)
def impatient(monkeypatch, request):
    """Redis never answers an MQTT client, which would wait ten seconds for that."""
    if "other protocol" in request.node.name:
        monkeypatch.setattr(link, "ANSWER_SECONDS", 0.02)


def verbs(directory):
    """A sound command line for each verb of `job` and `station`."""
    (file := directory / "file.json").write_text('{"equipment": ["press"]}')
    for group in "job", "station":
        for name, verb in main.get_command(None, group).commands.items():
            needed = [p for p in verb.params if isinstance(p, click.Argument) and p.required]
            words = [str(file) if isinstance(p.type, click.Path) else "x" for p in needed]
            if any(p.name == "work_master" for p in verb.params):
                words += "--work-master", "x", "--id", "x"
            if any(p.name == "reason" and p.required for p in verb.params):
                words += "--reason", "x"
            yield group, name, *words, "--station", "x"


def one_line(result):
    (line,) = result.stderr.splitlines()
    assert result.exit_code != 0
    assert "hush" not in line
    return line


@pytest.mark.parametrize("fault", FAULTS)
def test_every_verb_names_the_server_that_fails_it(fault, faults, tmp_path):
    for words in verbs(tmp_path):
        line = one_line(invoke(*words, **faults[fault]))
        assert "Redis" in line or "MQTT broker" in line, words


def test_every_command_names_a_wrong_setting(tmp_path):
    files = [(name, AXLE) for name in ("check", "draw", "simulate")]
    for words in *verbs(tmp_path), *files, ("demo",), ("up",):
        assert "STEPCHORD_MQTT_URL must look like" in one_line(invoke(*words, mqtt_url="nonsense"))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("setting", ["redis_url", "mqtt_url"])
@pytest.mark.parametrize("command", ["up", "demo"])
def test_up_and_demo_give_up_at_once(command, setting, fault, faults, tmp_path):
    line = one_line(invoke(command, data_dir=tmp_path, **{setting: faults[fault][setting]}))
    assert f"STEPCHORD_{setting.upper()}" in line
    assert ("user and password" in line) == (fault == "wrong password")


def test_a_data_directory_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert "set STEPCHORD_DATA_DIR" in one_line(invoke("up", data_dir=tmp_path / "file" / "data"))


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_role_says_why_and_keeps_trying_until_ctrl_c(fault, faults, own_plant):
    own_plant.configure(**faults[fault])
    children = [own_plant.spawn(role) for role in (*ROLES, "flower")]
    for role in *ROLES, "flower":
        until(lambda role=role: "Redis is" in own_plant.log(role), timeout=60)
    for child in children:
        assert child.running
        child.send(signal.SIGINT)
    until(lambda: not any(child.running for child in children), timeout=30)
    said = [line for child in children for line in list(child.log)]
    assert not [line for line in said if "Traceback" in line or "hush" in line]
    assert (
        sum("root" in line or "superuser" in line for line in own_plant.log("worker").split("\n"))
        <= 1
    )


@pytest.mark.slow
@pytest.mark.parametrize("words", ["worker", "beat", "flower", "bridge mes", "doctor", "demo"])
def test_ctrl_c_at_any_moment_of_a_start(words, redis_url, mqtt_url, station):
    """From when the command's own imports begin. Before that, only Python runs."""
    settings = {"mqtt_url": mqtt_url, "jobs_prefix": station, "flower_port": free_port()}
    environment = environment_with(redis_url=redis_url.replace("/0", "/9"), **settings)
    for milestone in "engine.settings", "redis.client", "store.monitoring.presence":
        with subprocess.Popen(
            [sys.executable, "-X", "importtime", *STEPCHORD[1:], *words.split()],
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                assert any(line.rstrip().endswith(f" {milestone}") for line in process.stderr)
                process.send_signal(signal.SIGINT)
                assert "Traceback" not in process.communicate(timeout=30)[1]
            finally:
                process.kill()


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["--help"],
        ["schema"],
        ["doctor"],
        ["demo"],
        *([w, AXLE] for w in ("check", "draw", "simulate")),
    ],
    ids=lambda words: words[0],
)
def test_output_that_goes_nowhere(words, faults):
    reader, closed = os.pipe()
    os.close(reader)
    outputs = {closed: 0}
    if Path("/dev/full").exists():
        outputs[os.open("/dev/full", os.O_WRONLY)] = 1
    environment = environment_with(**faults["closed port"])
    for output, lines in outputs.items():
        done = subprocess.run(
            [*STEPCHORD, *words], env=environment, stdout=output, stderr=subprocess.PIPE
        )
        os.close(output)
        assert (bool(done.returncode), len(done.stderr.splitlines())) == (True, lines), done.stderr
