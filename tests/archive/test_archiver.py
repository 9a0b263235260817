"""The archiver as a process, which is killed, and loses its servers, while jobs run."""

import random
import signal
import sys
import threading
from contextlib import closing, contextmanager
from itertools import count

import pytest

from graph.job.inputs import Signal
from stepchord.processes.child import Child, Program
from stepchord.servers.ports import free_port
from store import keys
from store.archive.location import default_url
from store.redis.faultpoints import Point
from store.redis.scanning import key_endings
from tests.archive.conftest import ON_SQLITE, require_postgresql
from tests.archive.postgresql import PASSWORD, PostgreSQL
from tests.archive.rig import Rig
from tests.faults.forks import Fork
from tests.faults.wrapper import Fault
from tests.support.plant import environment_with
from tests.support.waiting import until

pytestmark = pytest.mark.slow


@pytest.fixture
def spawn(tmp_path):
    started = []

    def spawn(rig, fault=None):
        started.append(Fork("archiver", (), rig.environment, tmp_path, fault))
        return started[-1]

    yield spawn
    for each in started:
        each.kill()
    said = "\n".join(line for each in started for line in each.log)
    assert "Traceback" not in said and PASSWORD not in said, said


@contextmanager
def jobs_coming(rig):
    """Gives a dict that has the readings of each finished run, and keeps growing."""
    sent, done, failures = {}, threading.Event(), []

    def work():
        try:
            for number in count():
                job, values = rig.start(str(number)), [number + n / 100 - 10**6 for n in range(60)]
                rig.send(job, values[:50]), rig.send(job, values[50:])
                job.feed(Signal({"celsius": 85})).call("Clear")
                sent[job.id] = [*values, 85]
                if done.wait(0.01):
                    return
        except Exception as error:
            failures.append(error)

    (thread := threading.Thread(target=work)).start()
    try:
        yield sent
    finally:
        done.set()
        thread.join()
    assert not failures


def more_jobs(sent, number=3):
    enough = len(sent) + number
    until(lambda: len(sent) >= enough)


def assert_each_arrived_once(rig, sent):
    until(lambda: (lag := rig.lag) and not lag.journal + lag.readings, 60, "the archiver")
    assert sorted(rig.column("SELECT run_id FROM jobs WHERE state = 'gone'")) == sorted(sent)
    for run_id, values in sent.items():
        rig.assert_complete(run_id)
        assert rig.readings(run_id) == values
    assert sorted(rig.column("SELECT run_id FROM materials")) == sorted(sent)
    for table in "rewinds", "gaps", "set_aside":
        assert not rig.sql(f"SELECT * FROM archive_{table}")


def test_it_is_killed_before_and_after_each_commit_in_redis(rig_with, spawn):
    """The first commit registers. The others remove what the database has just committed."""
    rig = rig_with()
    for point in Point.BEFORE_COMMIT, Point.AFTER_COMMIT:
        victim = spawn(rig, Fault("archiver", point))
        until(lambda: not victim.running)  # noqa: B023
        assert bool(rig.lag) == (point is Point.AFTER_COMMIT)
    with jobs_coming(rig) as sent:
        for fault in (Fault("archiver", point, nth) for nth in (1, 2) for point in list(Point)[:2]):
            victim = spawn(rig, fault)
            until(lambda: not victim.running)  # noqa: B023
            assert victim.exit_code == -signal.SIGKILL
    spawn(rig)
    assert_each_arrived_once(rig, sent)


def test_two_are_killed_and_frozen_at_random(rig, spawn):
    chance = random.Random(16)
    with jobs_coming(rig) as sent:
        archivers = [spawn(rig), spawn(rig)]
        for _ in range(10):
            victim = archivers.pop(0)
            victim.wait_ready()
            more_jobs(sent, chance.randint(1, 8))
            victim.send(signal.SIGSTOP)
            more_jobs(sent)
            victim.send(signal.SIGCONT)
            more_jobs(sent, chance.randint(0, 3))
            victim.kill()
            archivers.append(spawn(rig))
    assert_each_arrived_once(rig, sent)


def test_the_database_crashes_under_it(own_redis, spawn):
    require_postgresql()
    with PostgreSQL(durable=True) as server, closing(Rig(own_redis.url, server.url())) as rig:
        archiver = spawn(rig)
        archiver.wait_ready()

        def health(check):
            return rig.shell("health", check, "archiver", "--wait", "20")

        with jobs_coming(rig) as sent:
            for times in 1, 2:
                more_jobs(sent, 10)
                server.crash()
                until(lambda: "cannot begin its work" in health("live"))
                more_jobs(sent)
                assert rig.lag.journal
                server.start()
                assert "is working" in health("ready")
                until(lambda: sum("ready: " in line for line in archiver.log) > times)  # noqa: B023
        assert_each_arrived_once(rig, sent)
        archiver.send(signal.SIGTERM)
        until(lambda: not archiver.running)
        assert archiver.exit_code == 0


def test_redis_is_killed_and_then_lost_under_it(own_redis, archive_url, spawn):
    with closing(Rig(own_redis.url, archive_url)) as rig:
        spawn(rig).wait_ready()
        for lose in own_redis.start, rig.redis.flushall, None:
            job = rig.finish()
            until(lambda: rig.sql(f"SELECT 1 FROM jobs WHERE run_id = '{job.id}' AND seconds >= 0"))  # noqa: B023
            until(lambda: rig.notes(job.id) == rig.notes_in_redis(job.id))  # noqa: B023
            if lose:
                lose()
        assert rig.column("SELECT outcome FROM jobs") == ["completed"] * 3


@ON_SQLITE
def test_it_needs_a_url_and_takes_no_station(rig_with, spawn):
    rig = rig_with("")
    archiver = spawn(rig)
    until(lambda: not archiver.running)
    assert archiver.exit_code == 2 and "STEPCHORD_ARCHIVE_URL must name" in archiver.log[0]
    assert "no --station" in rig.shell("bridge", "archiver", "--station", "a", status=2)


@pytest.mark.parametrize("case", ["default", "--no-archive", "database away"])
def test_up(case, own_redis, own_broker, tmp_path):
    settings = {"redis_url": own_redis.url, "mqtt_url": own_broker.url, "data_dir": tmp_path}
    if case == "database away":
        settings["archive_url"] = f"postgresql://plant:{PASSWORD}@127.0.0.1:{free_port()}/x"
    options = ["--no-flower", *([case] if case.startswith("--") else [])]
    command = [sys.executable, "-m", "stepchord", "up", *options]
    up = Child(Program("up", command, "^ready", environment=environment_with(**settings)))
    with closing(Rig(own_redis.url, default_url(tmp_path))) as rig:
        try:
            up.start()
            assert bool(rig.lag) == (tmp_path / "archive.sqlite").exists() == (case == "default")
            assert any("waiting: the archive" in line for line in up.log) == ("away" in case)
            assert PASSWORD not in "".join(up.log)
        finally:
            up.stop()
        assert bool(key_endings(rig.redis, keys.ARCHIVE)) == (case == "default")
