"""The demo's crew beside an operator. The plant is real, and the crew's clock is the test's."""

import pytest

from engine.apply import Engine
from graph.job.lifecycle import State
from recipes.reader import DATASCHEMA
from stepchord import MesClient
from stepchord.demo.plant.crew import Crew, Patience
from stepchord.operating.acts import act
from store.jobs import index
from tests.support.waiting import until

RECIPE = {
    "parameters": [{"name": "lot"}, {"name": "celsius", "default": 90}],
    "guards": [{"name": "not_too_hot", "condition": "celsius < 82"}],
    "steps": [{"name": "Soak", "initial": True}, {"name": "Done"}],
    "transitions": [{"source": "Soak", "target": "Done", "condition": "celsius < 30"}],
}
ORDER = {
    "JobOrderID": "batch-1",
    "WorkMasterID": [{"ID": "soak"}],
    "JobOrderParameters": [{"ID": "lot", "Value": "L-1"}],
}


class Tank:
    def __init__(self, operator, engine):
        self.operator, self._engine = operator, engine
        patience = Patience(after_a_batch=3, after_a_failure=30, before_resuming=20)
        self._crew = Crew(operator, engine.db, ORDER, patience, batches=9)

    def jobs(self):
        return {job.job_id: job for job in index.listings(self._engine.db, self.operator.station)}

    def at(self, *times):
        """Let the crew look at these times, and return the ids of the jobs that there are then."""
        for now in times:
            self._crew.attend(now)
        return list(self.jobs())

    def cool(self, job_id, celsius):
        until(lambda: self.jobs()[job_id].state is State.HELD)
        act(
            self._engine, self.jobs()[job_id].run, "set", {"name": "celsius", "value": celsius}, "a"
        )


@pytest.fixture
def tank(plant, station):
    engine = Engine(plant.settings)
    prefix = plant.settings.jobs_prefix
    with engine.db.redis, MesClient(plant.settings.mqtt, station, prefix=prefix) as operator:
        operator.configure("workmaster", {"ID": "soak", "dataschema": DATASCHEMA, "data": RECIPE})
        yield Tank(operator, engine)


def test_it_resumes_its_batch_some_time_after_the_guard_has_cleared_and_orders_the_next(tank):
    assert tank.at(0) == ["batch-1"]
    until(lambda: tank.jobs()["batch-1"].state is State.HELD)
    tank.at(1, 100)
    tank.cool("batch-1", 20)
    tank.at(101, 120)
    assert tank.jobs()["batch-1"].state is State.HELD
    tank.at(121)
    until(lambda: tank.jobs()["batch-1"].state is State.ENDED)
    assert (tank.at(123), tank.at(124)) == (["batch-1"], ["batch-2"])


def test_it_leaves_a_paused_batch_alone_and_waits_longer_after_an_abort(tank):
    tank.at(0)
    tank.cool("batch-1", 50)
    tank.operator.pause("batch-1")
    tank.at(1, 1000)
    assert tank.jobs()["batch-1"].state is State.SUSPENDED
    tank.operator.abort("batch-1")
    assert (tank.at(1029), tank.at(1030)) == (["batch-1"], ["batch-2"])


def test_it_leaves_an_operators_batch_alone_and_passes_over_its_id(tank):
    tank.operator.store_and_start(ORDER)
    tank.cool("batch-1", 50)
    assert tank.at(0, 1000) == ["batch-1"]
    assert tank.jobs()["batch-1"].state is State.HELD
    tank.operator.abort("batch-1")
    assert tank.at(2000) == ["batch-1", "batch-2"]
