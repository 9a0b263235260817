"""Celery's own commands, for those who know them."""

from pathlib import Path

import pytest

from engine.celery.names import SWEEP_QUEUE, station_queue
from stepchord.demo import show
from stepchord.processes.child import Child, Program
from stepchord.processes.roles import BRIDGES
from store.redis.connection import connect
from tests.processes.test_cli import CELERY, run
from tests.support.plant import environment_with
from tests.support.waiting import until

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("app", "options"),
    [("stepchord", ["-Q", station_queue(show.STATION), "-E"]), ("tasks", [])],
    ids=["stepchord from a foreign directory", "tasks from the checkout"],
)
def test_a_branching_job_runs(app, options, own_plant, foreign_directory, capsys):
    celery, directory = [*CELERY[:2], app], ROOT if app == "tasks" else foreign_directory

    def start(ready, *words):
        command = [*celery, *words, "--loglevel=INFO"]
        child = Child(Program(words[0], command, ready, directory, own_plant.environment))
        own_plant.children.append(child)
        child.start()

    for role in BRIDGES:
        own_plant.spawn(role)
    start(r"@\S+ ready\.", "worker", *options)
    start("beat: Starting", "beat")
    for child in own_plant.children:
        child.wait_ready()
    show.run_jobs(own_plant.settings, keep=False)
    assert "the chord joins them" in capsys.readouterr().out
    queues = run([*celery, "inspect", "active_queues", "-t", "3"], directory, own_plant.environment)
    assert station_queue(show.STATION) in queues.stdout, queues.stderr

    with connect(own_plant.settings.redis) as redis:
        until(lambda: redis.llen(SWEEP_QUEUE), what="beat's tick")
    start("ready: sweeping", "worker", "-Q", SWEEP_QUEUE, "-n", "sweeper@%h", "--pool=solo")
    until(lambda: "Task stepchord.sweep" in own_plant.log("worker"))
    assert "Traceback" not in own_plant.log("worker") + own_plant.log("beat")


def test_a_wrong_setting_is_one_line_under_the_name_tasks():
    done = run([*CELERY[:2], "tasks", "inspect", "ping"], ROOT, environment_with(redis_url="no"))
    (line,) = done.stderr.splitlines()
    assert "STEPCHORD_REDIS_URL must look like" in line
