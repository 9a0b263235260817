"""Recipes and shorthands for the tests of the MES side."""

import json
from functools import cache
from pathlib import Path

from jsonschema import Draft202012Validator

from tests.support.wire import RECIPE_SCHEMA

SCHEMA = Path(__file__).parents[3] / "shared/reference/machinery_jobs.schema.json"
INVALID = 4294967296
FAR_AHEAD = "2999-01-01T00:00:00Z"


def one_command(type="work", **action):
    """A recipe that sends one command, and ends with its reply."""
    fields = {"interaction": "push_command", "cloudevent_type": type, "timeout_seconds": 100}
    return {
        "steps": [{"name": "Work", "initial": True}],
        "transitions": [],
        "actions": [{"name": "work", "step": "Work", "qualifier": "N", **fields, **action}],
    }


def calling(child, **parameters):
    action = {"name": "sub", "step": "Work", "interaction": "recipe", "work_master": child}
    return one_command() | {"actions": [action | {"parameters": parameters}]}


def work_master(id, recipe, **fields):
    return {"ID": id, "data": recipe, "dataschema": RECIPE_SCHEMA, **fields}


def order(job_id, master="work", **fields):
    return {"JobOrder": {"JobOrderID": job_id, "WorkMasterID": [{"ID": master}], **fields}}


def status(answer):
    return answer.data["ReturnStatus"]


def accepted(answer):
    __tracebackhide__ = True
    assert status(answer) == 1, answer.attributes.get("mdcserrormessage")
    assert "mdcserrorkind" not in answer.attributes
    return answer


def refused(answer, expected, *named):
    """Asserts a refusal with this status, whose message holds all of `named`."""
    __tracebackhide__ = True
    assert status(answer) == expected, answer.attributes
    assert answer.attributes["mdcserrorkind"]
    message = answer.attributes["mdcserrormessage"]
    assert all(each in message for each in named), message
    return message


def numbers(state):
    return tuple(level["StateNumber"] for level in state)


def response_of(mes, job_id):
    return mes.call("RequestJobResponseByJobOrderID", {"JobOrderID": job_id})


def state_of(mes, job_id):
    """The state that a query gives, or None for an unknown job."""
    answer = response_of(mes, job_id)
    if status(answer) == 2:
        return None
    return numbers(accepted(answer).data["JobResponse"]["JobState"])


def job_of(command):
    return command.attributes["joborderid"]


def command_of(equipment, job_id):
    def sent():
        return [each for each in equipment.commands if job_of(each) == job_id]

    return equipment.wait(sent, f"a command of {job_id!r}")[0]


@cache
def validator(definition):
    definitions = json.loads(SCHEMA.read_text())["$defs"]
    return Draft202012Validator({"$defs": definitions, "$ref": f"#/$defs/{definition}"})
