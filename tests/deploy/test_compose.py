import json
import re
import shutil
import sys
from pathlib import Path

import pytest
from redis import AuthenticationError

from bridges.mqtt.envelope import Envelope, decode, encode
from bridges.mqtt.link import Link, LinkLost
from engine.settings import Settings
from graph.job.lifecycle import Outcome
from stepchord.demo.axle import work_master
from stepchord.mes.client import MesClient
from stepchord.mes.errors import Refused
from store.redis import durability
from store.redis.connection import connect
from tests.archive.conftest import require_postgresql
from tests.archive.postgresql import PostgreSQL
from tests.deploy.files import MANUAL, PASSWORDS, SERVICES, environment_of
from tests.deploy.stack import SERVERS, Stack
from tests.support.waiting import until

pytestmark = [
    pytest.mark.mosquitto,
    pytest.mark.skipif(
        sys.platform != "linux"
        or not (shutil.which("redis-cli") and shutil.which("mosquitto_sub")),
        reason="needs the programs of the Redis and Mosquitto images",
    ),
]
TRIED_APART = ("cli", "gateway-line-1", "postgres", "archiver")
ROLES = [name for name in SERVICES if name not in (*SERVERS, *TRIED_APART)]
NEEDED = ("mes-bridge", "equipment-bridge", "publisher", "beat", "worker-line-1")


@pytest.fixture
def stack(tmp_path):
    with Stack(tmp_path) as stack:
        stack.up(*SERVERS)
        yield stack


def settings(stack, service):
    return Settings.from_environment(stack.environment(service))


def mes_of(stack):
    return MesClient(settings(stack, "cli").mqtt, "line-1", timeout=30)


def order(job_id):
    return {"JobOrderID": job_id, "WorkMasterID": [{"ID": "axle"}]}


@pytest.mark.parametrize(
    "services",
    [
        pytest.param((*NEEDED, "simulated-line-1"), id="one station"),
        pytest.param((*ROLES, *NEEDED), id="all, scaled", marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_job_runs_through_the_services_and_each_is_healthy(stack, services):
    stack.up(*services)
    with mes_of(stack) as mes:
        mes.configure("workmaster", work_master())
        mes.store_and_start(order("A-1"))
        assert mes.wait_result("A-1", timeout=60).outcome == Outcome.COMPLETED
        until(lambda: (index := mes.index()) and any(job.has_result for job in index.jobs))
    for name in sorted(set(services) - {"simulated-line-1"}):
        until(lambda name=name: stack.health(name).returncode == 0, what=name)
    assert "1 finished" in stack.run("cli", "stepchord", "station", "status").stdout


@pytest.mark.slow
def test_the_gateway_logs_in_as_its_station_and_is_healthy_while_it_has_the_broker(stack):
    """A second station has a login of its own, since the broker allows one link to a login."""
    folder = Path(stack.local("/etc/devices"))
    folder.mkdir(parents=True)
    (folder / "password").write_text(PASSWORDS["LINE_2_PASSWORD"])
    stations = {"line-1": {}, "line-2": {"user": "line-2", "password_file": "password"}}
    (folder / "line-1.yaml").write_text(json.dumps({"devices": {}, "stations": stations}))
    assert stack.health("gateway-line-1").returncode == 1
    stack.up("gateway-line-1")
    with Link(settings(stack, "equipment-bridge").mqtt, "bridge", session=False) as link:
        link.subscribe(["app/equipment/+/responses"], retained=False)
        for name in stations:
            link.publish(encode(Envelope("1", "test", "x", {}), f"app/equipment/{name}/commands"))
            reply = decode(until(lambda: link.poll(0.05) or link.take()).message)
            assert reply.attributes["mdcserrorkind"] == "unknown_command"
    until(lambda: stack.health("gateway-line-1").returncode == 0)
    stack.stop("mosquitto")
    until(lambda: "waits for the broker" in stack.health("gateway-line-1").stdout)
    assert stack.run("gateway-line-1", "stepchord", "health", "live", "gateway").returncode == 0


@pytest.mark.slow
def test_the_archiver_logs_in_to_the_database_and_is_healthy_while_it_has_that(stack):
    """The image makes the user and the database from its environment. Here the test does."""
    require_postgresql()
    given = environment_of("postgres")
    user, password = given["POSTGRES_USER"], given["POSTGRES_PASSWORD"].replace("'", "''")
    with PostgreSQL(port=int(stack.ports["5432"])) as server:
        server.run(f"CREATE USER {user} PASSWORD '{password}'")
        server.run(f"CREATE DATABASE {given['POSTGRES_DB']} OWNER {user}")
        stack.up("archiver")
        assert stack.health("postgres").returncode == stack.health("archiver").returncode == 0
        pruned = stack.run("cli", "stepchord", "archive", "prune", "--before", "2001-01-01")
        assert "deleted 0 jobs" in pruned.stdout
    until(lambda: stack.health("archiver").returncode == 1)
    assert stack.health("postgres").returncode


def test_what_a_script_wrote_survives_a_restart_of_redis(stack):
    with connect(settings(stack, "beat").redis) as redis:
        redis.eval("redis.call('SET', 'a', 1) redis.call('SET', 'b', 2)", 0)
        stack.stop("redis")
        stack.up("redis")
        assert redis.mget("a", "b") == [b"1", b"2"]


def test_the_servers_sync_their_data_and_admit_only_their_users(stack, caplog):
    with connect(settings(stack, "beat").redis) as redis:
        durability.warn(redis)
        assert redis.config_get("appendfsync") == {"appendfsync": "always"}
    assert not caplog.records
    with pytest.raises(AuthenticationError), connect(stack.local("redis://127.0.0.1:6379")) as no:
        no.ping()
    equipment = settings(stack, "simulated-line-1").mqtt
    ours, theirs = stack.ports["1883"], stack.ports["1884"]
    Link(equipment, "device", session=False).close()
    for url in equipment.replace(theirs, ours), *(f"mqtt://127.0.0.1:{p}" for p in (ours, theirs)):
        with pytest.raises(LinkLost, match="refused the connection"):
            Link(url, "device", session=False)
    stack.stop()
    assert all(stack.health(name).returncode for name in SERVERS)


@pytest.mark.parametrize(
    ("logins", "cause"), [("mes:secret", "no station may be called"), ("line-1:", "user:password")]
)
def test_the_broker_refuses_a_bad_login(tmp_path, logins, cause):
    command = SERVICES["mosquitto"]["command"]
    ended = Stack(tmp_path).run("mosquitto", *command, EQUIPMENT_LOGINS=logins)
    assert ended.returncode == 2 and cause in ended.stderr


def test_messages_wait_for_an_absent_bridge_across_a_restart_of_the_broker(stack):
    """With settings per listener, the broker must find a saved session's ACL again."""
    bridge, topic = settings(stack, "mes-bridge").mqtt, "app/jobs/line-1/commands"
    with Link(bridge, "bridge", session=True) as link:
        link.subscribe([topic], retained=False)
    for call in "before", "after":
        with Link(settings(stack, "cli").mqtt, "mes", session=False) as link:
            link.confirm([link.publish(encode(Envelope(call, "mes", "call", {}, {}), topic))])
        stack.stop("mosquitto")
        stack.up("mosquitto")
    with Link(bridge, "bridge", session=True) as link:
        for call in "before", "after":
            assert decode(until(lambda: link.poll(0.05) or link.take()).message).id == call


def follow(stack, block):
    started = []
    for line in block.splitlines():
        if line == "docker compose stop":
            stack.stop()
        elif line == "docker compose up -d":
            stack.up(
                *(each for each in SERVERS if each not in started), *NEEDED, "simulated-line-1"
            )
        elif line == "docker compose up -d --wait redis":
            stack.up(*(started := ["redis"]))
        elif line == "docker compose run --rm --no-deps cli restored":
            stack.run("cli", "stepchord", "restored").check_returncode()
        else:
            service, command = line.removeprefix("docker compose run --rm --no-deps -T ").split(
                " ", 1
            )
            paths = re.findall(r"(?<= )/\S+", stack.local(command))
            assert all(path.startswith(str(stack.directory)) for path in paths), line
            stack.run(service, "sh", "-c", command).check_returncode()


@pytest.mark.slow
def test_the_manuals_backup_is_restored_and_its_jobs_go_on(stack):
    backup, restore = re.findall(r"```sh\n(docker compose stop\n.*?)```", MANUAL, re.DOTALL)
    stack.up(*NEEDED, "simulated-line-1")
    with mes_of(stack) as mes:
        mes.configure("workmaster", work_master())
        mes.store_and_start(order("done"))
        done = mes.wait_result("done", timeout=60)
        mes.store(order("queued"))
    follow(stack, backup)
    with mes_of(stack) as mes:
        mes.clear("done")
        mes.cancel("queued")
        mes.store(order("later"))
    follow(stack, restore)
    with mes_of(stack) as mes:
        assert mes.response("done") == done
        with pytest.raises(Refused):
            mes.response("later")
        mes.start("queued")
        assert "gone back in time" in until(lambda: mes.index().halted)
        mes.release()
        assert mes.wait_result("queued", timeout=60).outcome == Outcome.COMPLETED
