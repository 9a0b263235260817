"""`stepchord up` with the real roles, run from a directory that holds somebody else's modules."""

import signal
import socket
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from stepchord.processes.child import Child, Program, StartError
from stepchord.processes.supervisor import Supervisor
from stepchord.servers.ports import free_port
from store.monitoring.presence import alive
from store.redis.connection import connect
from tests.processes.trees import descendants, living
from tests.support.plant import environment_with
from tests.support.waiting import until


@pytest.fixture
def data(tmp_path):
    """A data directory that remembers free ports, so that the standard ones are left alone."""
    for name in ("redis", "mqtt"):
        (tmp_path / "data" / name).mkdir(parents=True)
        (tmp_path / "data" / name / "port").write_text(str(free_port()))
    return tmp_path / "data"


@pytest.fixture
def up(data, foreign_directory):
    started = []

    def spawn(*options, **settings):
        command = [sys.executable, "-m", "stepchord", "up", *options]
        environment = environment_with(data_dir=data, **settings)
        child = Child(Program("up", command, "^ready", foreign_directory, environment))
        started.append(child)
        child.spawn()
        return child

    yield spawn
    for child in started:
        child.stop()
        print(*child.log, sep="\n")


def said(child, start, words=""):
    return [line for line in list(child.log) if line.startswith(start) and words in line]


def test_up_restarts_what_dies_and_leaves_nothing_after_ctrl_c(up, data):
    port = free_port()
    plant = up(flower_port=port)
    plant.wait_ready()
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/", timeout=20) as page:
        assert b"Flower" in page.read()

    with pytest.raises(StartError, match="another `stepchord up` is using"):
        up().wait_ready()

    first = descendants(plant.pid)
    worker = next(p for p in first if p.ppid() == plant.pid and "worker" in " ".join(p.cmdline()))
    worker.kill()
    until(lambda: len(said(plant, "worker", ": ready")) == 2, timeout=60)
    assert said(plant, "up", "worker was killed by signal 9")

    everything = first + descendants(plant.pid)
    plant.send(signal.SIGINT)
    until(lambda: not plant.running, timeout=30)
    assert plant.exit_code == 0
    until(lambda: not living(everything), timeout=1)
    (ready,) = said(plant, "ready")
    assert f"mqtt://127.0.0.1:{int((data / 'mqtt' / 'port').read_text())}" in ready


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_nothing_is_left_after_a_signal_during_start_up(up, number):
    plant = up("--no-flower")
    until(lambda: len(descendants(plant.pid)) >= 14, what="seven children and their tethers")
    everything = descendants(plant.pid)
    plant.send(number)
    until(lambda: not plant.running, timeout=30)
    until(lambda: not living(everything), timeout=10 if number == signal.SIGKILL else 1)
    assert plant.exit_code == (-number if number == signal.SIGKILL else 0)


@pytest.mark.slow
def test_a_role_that_cannot_start_ends_up_with_its_reason(up):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        plant = up(flower_port=taken.getsockname()[1])
        with pytest.raises(StartError, match="set STEPCHORD_FLOWER_PORT"):
            plant.wait_ready()
    assert plant.exit_code == 1


@pytest.mark.slow
def test_the_supervisor_as_a_context_manager(tmp_path):
    with Supervisor(environment_with(data_dir=tmp_path), standard_ports=False) as supervisor:
        with connect(supervisor.settings.redis) as client:
            roles = {presence.role for presence in alive(client)}
        assert roles == {"worker", "beat", "mes", "equipment", "publisher"}
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int((tmp_path / "redis" / "port").read_text())))


def test_addresses_show_no_password():
    environment = environment_with(
        redis_url="redis://:secret@127.0.0.1:1/0?password=secret",
        mqtt_url="mqtt://me:sec@ret@127.0.0.1:2",
    )
    assert Supervisor(environment).addresses() == [
        "MQTT mqtt://127.0.0.1:2",
        "Redis redis://127.0.0.1:1/0",
    ]
