"""A worker begins queued steps together, and loses none by that."""

import pytest

from engine.celery import names
from graph.job.inputs import Begin
from graph.job.visit import Phase
from graph.rules.agenda import owed
from tasks.moves import Move, Moves
from tests.faults.test_faulty_jobs import VALVE, Floor
from tests.support.waiting import until

JOBS = "ABCDEFGHIJKLMNOPQR"


class Alarms(list):
    """Stands in for Celery's timer."""

    def call_after(self, _seconds, function):
        self.append(function)
        return self

    def cancel(self):
        self.clear()


@pytest.fixture
def floor(site, inside, monkeypatch):
    floor = Floor(site, inside, monkeypatch)
    floor.submit(VALVE, JOBS, at_once=len(JOBS))
    return floor


@pytest.fixture
def worker(floor, inside, station):
    """Takes the tasks of these jobs, which were queued in the order of `JOBS`."""
    moves, runs = Moves(lambda: floor.engine), {job: inside.run(job) for job in JOBS}

    def take(jobs, station_shown=station):
        for run in map(runs.get, jobs):
            inside.redis.rpop(names.station_queue(station))
            ((_, task),) = owed(run, floor.engine.db.clock.now())
            shown = {"station": station_shown}
            moves.add(Move(run.id, task.visit, Phase.ENTERED, Begin(task.visit), [], shown))

    take.alarms = Alarms()
    moves.gather_with(take.alarms)
    return take


def commanded(floor):
    return "".join(each.job_id for each in floor.commands())


def test_the_first_is_not_kept_waiting_and_the_rest_share_commits(floor, worker, commits):
    commits.clear()
    worker(JOBS)
    sizes = [len(unit.advanced) for unit in commits]
    assert (sizes, commanded(floor), worker.alarms) == ([1, 16, 1], JOBS, [])


def test_it_does_not_wait_for_tasks_that_another_worker_took(floor, worker):
    worker("ABC")
    assert commanded(floor) == "A"
    (alarm,) = worker.alarms
    alarm()
    assert commanded(floor) == "ABC"


def test_another_stations_task_does_not_wait_for_those_of_a_busy_one(floor, worker):
    worker("AB")
    worker("C", station_shown="quiet")
    assert commanded(floor) == "ABC"


@pytest.mark.parametrize("how", ["damaged", "always raising"])
def test_a_faulty_job_holds_up_no_other(floor, worker, how):
    floor.spoil("D", how)
    worker(JOBS)
    assert commanded(floor) == JOBS.replace("D", "")


def test_a_real_worker_commits_when_the_tasks_that_it_counted_are_no_steps(site, floor, inside):
    """No beat runs, so nothing but the worker's own timer can end its gathering."""
    queue = names.station_queue(inside.station)
    for _ in range(3):
        floor.engine.app.send_task(names.SWEEP, queue=queue)
    site.start("worker")
    until(lambda: len(floor.commands()) == len(JOBS))
    assert commanded(floor) == JOBS
