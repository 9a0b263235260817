import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from click.testing import CliRunner

from stepchord.cli import main
from stepchord.logs import READY
from stepchord.processes.child import Child, Program
from stepchord.processes.roles import ROLES
from store.monitoring import presence
from store.monitoring.presence import Presence
from store.redis.connection import connect
from tests.deploy.files import unit_command, unit_roles
from tests.support.waiting import until

# A role whose `name` blocks once the file `hang` exists, while its other threads go on.
_HANGING = """
import os, sys, time
from {module} import {owner} as owner
from store.monitoring import presence
from stepchord.cli import main
presence.HUNG_SECONDS = 3
real = owner.{name}
def hanging(*arguments, **options):
    if os.path.exists("hang"):
        time.sleep(600)
    return real(*arguments, **options)
owner.{name} = hanging
main()
"""


def check(plant, *words):
    result = CliRunner().invoke(main, ["health", *map(str, words)], env=plant.environment)
    assert len(result.output.splitlines()) == 1, result.exception
    assert result.output.startswith("not ") == (result.exit_code == 1)
    return result


def verdicts(plant, *words):
    return tuple(check(plant, each, *words).exit_code for each in ("live", "ready"))


def comes_to(expected, plant, *words):
    until(lambda: verdicts(plant, *words) == expected, 30, f"{expected} of {words}")


@pytest.mark.parametrize("role", ROLES)
def test_a_working_role_is_healthy(plant, role):
    assert check(plant, "ready", role, "--wait", 20).output.endswith("is working\n")
    assert check(plant, "live", role, "--wait", 20).exit_code == 0
    assert verdicts(plant, role, "--pid", os.getpid()) == (1, 1)


def test_only_the_role_on_this_host_counts(own_plant):
    with connect(own_plant.redis.url) as redis:
        presence.announce(redis, Presence("worker", host="another"))
        presence.announce(redis, Presence("beat"))
        assert verdicts(own_plant, "worker") == (1, 1)
        assert verdicts(own_plant, "flower") == (1, 1)
        assert len(presence.recent(redis)) == 2


def test_a_redis_that_is_full_or_away_restarts_nothing(own_plant):
    with connect(own_plant.redis.url) as redis:
        redis.config_set("maxmemory", 1)
    assert verdicts(own_plant, "worker") == (0, 1)
    own_plant.redis.kill()
    assert verdicts(own_plant, "worker") == (0, 1)


def test_a_standby_is_healthy_but_serves_nothing_and_needs_the_broker(own_plant):
    first, standby = own_plant.start("mes"), own_plant.start("mes")
    said = check(own_plant, "ready", "mes", "--pid", standby.pid, "--wait", 20).output
    assert said == f"ready: mes (pid {standby.pid}) stands by\n"
    with connect(own_plant.redis.url) as redis:
        assert [each.pid for each in presence.alive(redis)] == [first.pid]
    own_plant.broker.kill()
    for bridge in first, standby:
        comes_to((0, 1), own_plant, "mes", "--pid", bridge.pid)
    own_plant.broker.start()
    for bridge in first, standby:
        comes_to((0, 0), own_plant, "mes", "--pid", bridge.pid)


def test_the_check_imports_no_celery(plant):
    command = [sys.executable, "-X", "importtime", "-m", "stepchord", "health", "ready", "mes"]
    ran = subprocess.run(command, env=plant.environment, capture_output=True, text=True)
    assert "ready: " in ran.stdout
    assert "paho" in ran.stderr and "celery" not in ran.stderr and "kombu" not in ran.stderr


@pytest.mark.slow
def test_the_units_commands_run_and_a_frozen_role_is_found(own_plant):
    def command(unit, role):
        words = unit_command(unit, "ExecStart", role)
        return [word.replace("/opt/stepchord", sys.prefix) for word in words]

    for role in unit_roles():
        words = command("stepchord-role@.service", role)
        own_plant.children.append(Child(Program(role, words, READY, None, own_plant.environment)))
        own_plant.children[-1].spawn()
    for child in own_plant.children:
        child.wait_ready()
        words = command("stepchord-check@.service", child.name)
        subprocess.run(words, env=own_plant.environment, check=True)
    for number, expected in (signal.SIGSTOP, (1, 1)), (signal.SIGCONT, (0, 0)):
        for child in own_plant.children:
            child.send(number)
        for role in unit_roles():
            comes_to(expected, own_plant, role)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "module", "owner", "name"),
    [
        ("mes", "bridges.mqtt.link", "Link", "poll"),
        ("beat", "tasks.beat", "SweepScheduler", "tick"),
    ],
)
def test_a_role_with_one_hung_thread_is_found(own_plant, tmp_path, role, module, owner, name):
    script = _HANGING.format(module=module, owner=owner, name=name)
    words = ["bridge", role] if role == "mes" else [role]
    program = Program(role, [sys.executable, "-c", script, *words], READY, tmp_path)
    own_plant.children.append(hung := Child(replace(program, environment=own_plant.environment)))
    hung.start()
    with connect(own_plant.redis.url) as redis:
        later = redis.time()[0] + 10  # Well past the patience of both the role and the check.
        until(lambda: redis.time()[0] > later)
    comes_to((0, 0), own_plant, role)
    (tmp_path / "hang").touch()
    comes_to((1, 1), own_plant, role)
    assert hung.running
    own_plant.spawn(role)
    until(lambda: check(own_plant, "ready", role).output.endswith("is working\n"), 30)


@pytest.mark.slow
def test_flower_is_found_behind_tls_a_prefix_and_a_login(own_plant, tmp_path):
    key, certificate = str(tmp_path / "key.pem"), str(tmp_path / "cert.pem")
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=plant"]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True)
    own_plant.configure(flower_login="ann:secret")
    own_plant.environment |= {
        "FLOWER_CERTFILE": certificate,
        "FLOWER_KEYFILE": key,
        "FLOWER_URL_PREFIX": "plant",
    }
    own_plant.start("flower")
    comes_to((0, 0), own_plant, "flower")
    own_plant.redis.kill()
    comes_to((0, 1), own_plant, "flower")
