"""A job's state and its job response, as the MES sees them."""

from typing import Any

from bridges.actuals import actuals
from graph.clock import timestamp
from graph.ids import derive
from graph.job.effects import StepRecord
from graph.job.lifecycle import FINISHED, LEVELS, QUEUED, Outcome, State
from graph.job.run import Run
from graph.job.values import size_of
from store.jobs.journal import STEP_BYTES, read_steps
from store.jobs.runs import load_order
from store.redis.database import Database

_HAS_SUB_STATE_MACHINE = "i=117"


def state_list(state: State) -> list[dict[str, Any]]:
    """A state in OPC UA's form: the top state, then its substate. A gone job has neither."""
    levels = LEVELS.get(state, ())
    entries: list[dict[str, Any]] = [
        {"StateText": {"Text": text, "Locale": "en"}, "StateNumber": number}
        for number, text in levels
    ]
    for substate in entries[1:]:
        element = {
            "ReferenceTypeId": _HAS_SUB_STATE_MACHINE,
            "IsInverse": False,
            "IncludeSubtypes": True,
            "TargetName": f"{levels[0][1]}Substates",
        }
        substate["BrowsePath"] = {"Elements": [element]}
    return entries


def job_response(db: Database, run: Run) -> dict[str, Any]:
    """The job response with all that a job has gathered.

    It never changes once the job has ended.
    """
    state = _last_state(run)
    values: dict[str, Any] = {}
    if state in FINISHED and run.outcome:
        values["outcome"] = run.outcome.value
        if run.outcome is not Outcome.COMPLETED:
            values["reason"] = run.reason
    values["variables"] = run.variables
    values["steps"] = _latest(read_steps(db, run.id))
    if (omitted := run.steps_recorded - len(values["steps"])) > 0:
        values["steps_omitted"] = omitted
    return {
        **response_head(run, state),
        "JobResponseData": [{"ID": name, "Value": value} for name, value in values.items()],
        **actuals(load_order(db, run.id) or {}, run.actuals, run.materials),
    }


def response_head(run: Run, state: State) -> dict[str, Any]:
    """A response without data, as it was when the job took this state."""
    head: dict[str, Any] = {"JobResponseID": response_id(run.id), "JobOrderID": run.order.job_id}
    if run.started is not None and state not in QUEUED:
        head["StartTime"] = timestamp(run.started)
    if run.ended is not None and state in FINISHED:
        head["EndTime"] = timestamp(run.ended)
    return head | {"JobState": state_list(state)}


def response_id(run_id: str) -> str:
    return derive(run_id, "response")


def _last_state(run: Run) -> State:
    if run.state is not State.GONE or run.outcome is None:
        return run.state
    return State.ENDED if run.outcome in (Outcome.COMPLETED, Outcome.STOPPED) else State.ABORTED


def _latest(records: list[StepRecord]) -> list[dict[str, Any]]:
    steps, room = [], STEP_BYTES
    for record in reversed(records):
        step = {
            "step": record.step,
            "started": timestamp(record.started),
            "ended": timestamp(record.ended),
            "actions": [
                {"name": action.name, "status": action.status.value, "data": action.data}
                for action in record.actions
            ],
        }
        if (room := room - size_of(step)) < 0:
            break
        steps.append(step)
    return steps[::-1]
