"""Job responses, from stored records."""

import msgspec
import pytest

from bridges.responses import STEP_BYTES, job_response
from graph.copying import replace
from graph.job.attempt import Result, Status
from graph.job.effects import StepRecord, VisitEnded
from graph.job.inputs import Begin, Reply
from graph.job.visit import Ending
from store.jobs import journal
from store.stations.publication import load_job
from tests.support import wire


def run_of(jobs, job_id="A"):
    return load_job(jobs.engine.db, jobs.runs[job_id]).run


def response(jobs):
    return wire.Result(job_response(jobs.engine.db, run_of(jobs)))


def answer_the_step(jobs, data):
    jobs.engine.apply(jobs.runs["A"], Begin(next(iter(run_of(jobs).root.visits))))
    jobs.engine.apply(jobs.runs["A"], Reply(next(iter(run_of(jobs).root.attempts)), data))


@pytest.mark.parametrize(("method", "outcome"), [("Stop", "stopped"), ("Abort", "aborted")])
def test_an_outcome_comes_at_the_end_and_clearing_changes_nothing(jobs, method, outcome):
    jobs.store("A", start=True)
    answer_the_step(jobs, {"torque": 81})
    running = response(jobs)
    assert (running.outcome, running.variables) == (None, {"torque": 81})
    jobs.call(method, "A")
    ended = response(jobs)
    assert (ended.outcome, ended.step_names, ended.value("steps_omitted")) == (outcome, ["A"], None)
    assert ended.steps[0]["actions"] == [
        {"name": "fill", "status": "completed", "data": {"torque": 81}}
    ]
    jobs.call("Clear", "A")
    assert response(jobs) == ended


def test_a_cancelled_job_has_no_outcome(jobs):
    jobs.store("A")
    jobs.call("Cancel", "A")
    assert (response(jobs).outcome, response(jobs)["JobState"]) == (None, [])


def test_reported_actuals_override_and_are_brought_into_shape(jobs, validate):
    required = {"PersonnelRequirements": [{"ID": "p"}], "MaterialRequirements": [{"Quantity": "1"}]}
    jobs.store("A", start=True, **required)
    materials = [{"material_lot_id": 7, "QUANTITY": 2.5, "properties": 3, "Bin": None}, None, [1]]
    answer_the_step(
        jobs, {"material_actuals": materials, "equipmentactuals": ["press", {"id": []}]}
    )
    found = response(jobs)
    validate(found, "ISA95JobResponseDataType")
    assert found["PersonnelActuals"] == [{"ID": "p"}]
    assert found["EquipmentActuals"] == [{"ID": "press"}]
    assert found["MaterialActuals"] == [{"MaterialLotID": "7", "Quantity": "2.5", "Bin": None}]
    assert found.variables["material_actuals"] == materials


def test_the_oldest_steps_give_way_to_the_size_limit(jobs, engine):
    jobs.finish("A")
    results = (Result("scan", Status.COMPLETED, "x" * (STEP_BYTES // 3)),)
    visits = [VisitEnded("", Ending.LEFT, StepRecord(n, f"S{n}", 0, 0, results)) for n in range(5)]
    engine.transact(lambda unit: journal.append(unit, jobs.runs["A"], visits))
    found = wire.Result(job_response(engine.db, replace(run_of(jobs), steps_recorded=9)))
    assert (found.step_names, found.value("steps_omitted")) == (["S3", "S4"], 7)
    assert len(msgspec.json.encode(found)) < STEP_BYTES
