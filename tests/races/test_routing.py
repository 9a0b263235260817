"""Which job gets what names none. The test is the bridge and the worker, so it sets the order."""

import uuid

import pytest

from engine import routing
from engine.routing import EquipmentMessage
from engine.unit import Unit
from graph.copying import replace
from graph.station.station import Limits
from store.jobs import index
from store.stations import notices
from tests.operating.floor import Floor
from tests.races.charts import THEN_EVENT
from tests.support.core import pull, push, recipe
from tests.support.inside import take_reading
from tests.support.waiting import until

WAIT = recipe("A", actions=[pull("part", "A")])
DOOR = recipe("A B", "A>B if door = 'shut'")


class Station(Floor):
    def allow(self, jobs):
        def work(unit):
            limits = Limits(max_running_jobs=jobs)
            unit.save_station(replace(unit.station(self.station), limits=limits))

        self.engine.transact(work)

    def start(self, chart, *, seen=True, **more):
        """`seen`: the equipment bridge was there, and up to date."""
        job = self.submit(chart, job_id=uuid.uuid4().hex, **more)
        if seen:
            self.engine.transact(lambda unit: index.confirm_starts(unit, self.station))
        return job

    def part(self, n, *, backlog=False):
        routing.event(self.engine, self._heard("part", n=n), from_backlog=backlog)

    def signal(self, **values):
        take_reading(self.engine, self._heard("stepchord.signal.v1", **values))

    @property
    def unmatched(self):
        return notices.latest(self.db, self.station, notices.Kind.UNMATCHED)

    def _heard(self, type, **data):
        return EquipmentMessage(self.station, type, data, fingerprint=uuid.uuid4().hex)


@pytest.fixture
def floor(engine, station):
    floor = Station(engine, station)
    floor.allow(5)
    return floor


@pytest.mark.parametrize("chart", [WAIT, THEN_EVENT], ids=["waiting", "alone"])
def test_the_backlog_never_reaches_a_job_started_meanwhile(floor, chart):
    job = floor.start(chart, seen=False)
    floor.part(1, backlog=True)
    assert (job.run.variables, job.run.early_events) == ({}, ())
    assert "may be older" in floor.unmatched[0].reason


def test_a_job_that_follows_another_gets_none_until_its_marker_is_back(floor):
    floor.allow(1)
    first, second = floor.start(WAIT), floor.start(WAIT)
    floor.part(1, backlog=True)
    second.work()
    floor.part(2, backlog=True), floor.part(3)
    floor.engine.transact(lambda unit: index.confirm_starts(unit, floor.station, unit.now.steady))
    floor.part(4)
    assert (first.run.variables, second.run.variables) == ({"n": 1}, {"n": 4})


@pytest.mark.parametrize("reply_first", [True, False])
@pytest.mark.parametrize("newcomers", [0, 1, 3])
def test_the_backlog_is_not_lost_to_the_job_that_was_running(floor, newcomers, reply_first):
    old = floor.start(THEN_EVENT)
    new = [floor.start(WAIT, seen=False) for _ in range(newcomers)]
    acts = [old.reply, lambda: floor.part(1, backlog=True)]
    for act in acts if reply_first else acts[::-1]:
        act()
    assert (old.run.outcome, old.run.variables) == ("completed", {"n": 1})
    assert not any(job.run.variables for job in new)


def test_two_events_in_one_instant_go_to_two_jobs_whose_steps_are_on_their_way(floor):
    jobs = [floor.start(WAIT, working=False) for _ in range(2)]
    floor.part(1), floor.part(2)
    assert [job.work().run.variables for job in jobs] == [{"n": 1}, {"n": 2}]


def test_an_event_passes_a_job_whose_wait_is_over_though_the_sweeper_is_late(floor):
    actions = [pull("part", "A"), push("x", "B")]
    leaving = floor.start(recipe("A B", "A>B if A.T >= 0.3", actions=actions))
    floor.part(1)
    staying = floor.start(recipe("A B", "A>B if n = 3", actions=actions))
    floor.part(2)
    timer = leaving.run.agenda.timer or 0
    until(lambda: floor.db.clock.now().steady > timer)
    floor.part(3)
    assert (leaving.run.variables, staying.work().at) == ({"n": 1}, ["B"])


@pytest.mark.parametrize(
    ("cut_short", "commits_before"), [("start", 0), ("start", 1), ("signal", 0)]
)
def test_a_signal_against_a_jobs_start(floor, monkeypatch, cut_short, commits_before):
    """One of the two has read all it needs for a commit when the other happens, whole."""
    jobs = []
    acts = {
        "start": lambda: jobs.append(floor.start(DOOR, working=False)),
        "signal": lambda: floor.signal(door="shut"),
    }
    first, commit, commits = acts.pop(cut_short), Unit.commit, []

    def interrupted(unit):
        commits.append(unit)
        if len(commits) == commits_before + 1:
            acts.popitem()[1]()
        return commit(unit)

    monkeypatch.setattr(Unit, "commit", interrupted)
    first()
    assert not acts
    assert jobs[0].work().run.outcome == "completed"
