"""The demo, given the servers of a plant."""

import sys

import pytest

from stepchord.demo.isolation import isolated_environment
from stepchord.processes.child import Program, StartError
from stepchord.processes.roles import BRIDGES
from stepchord.processes.supervisor import Supervisor
from store import keys
from store.redis.connection import connect
from store.stations.record import station_names
from tests.processes.test_cli import run
from tests.support.plant import environment_with


def test_a_stopped_plant_keeps_its_redis_to_itself(own_redis):
    environment = environment_with(redis_url=own_redis.url)
    assert isolated_environment(environment) == environment
    with connect(own_redis.url) as redis:
        redis.sadd(keys.STATIONS, "press-7")
    assert isolated_environment(environment) == environment_with()


def test_a_role_that_never_gets_ready_ends_the_wait(redis_url, mqtt_url, tmp_path, monkeypatch):
    stuck = Program("mes", ["sleep", "60"], "ready")
    monkeypatch.setattr("stepchord.processes.supervisor.role_program", lambda *_: stuck)
    environment = environment_with(redis_url=redis_url, mqtt_url=mqtt_url, data_dir=tmp_path)
    with (
        pytest.raises(StartError, match="mes was not ready"),
        Supervisor(environment, wait_seconds=0),
    ):
        pass


@pytest.mark.slow
def test_a_running_plant_notices_nothing(own_plant, tmp_path):
    own_plant.start_all()
    before = [own_plant.log(role) for role in BRIDGES]
    done = run([sys.executable, "-m", "stepchord", "demo"], tmp_path, own_plant.environment)
    assert "outcome  completed" in done.stdout, done.stderr
    assert "starts one of its own" in done.stdout
    assert [own_plant.log(role) for role in BRIDGES] == before
    with connect(own_plant.settings.redis) as redis:
        assert station_names(redis) == []
