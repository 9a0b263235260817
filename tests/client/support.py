from recipes.reader import DATASCHEMA

AT_ONCE = {"steps": [{"name": "Only", "initial": True}], "transitions": [], "actions": []}
WAITS = AT_ONCE | {
    "actions": [
        {
            "name": "go",
            "step": "Only",
            "interaction": "pull_event",
            "cloudevent_type": "go",
            "timeout_seconds": 100,
        }
    ]
}
MASTERS = [
    {"ID": "at-once", "dataschema": DATASCHEMA, "data": AT_ONCE},
    {"ID": "waits", "dataschema": DATASCHEMA, "data": WAITS},
]


def order(job_id, master="at-once", **parameters):
    listed = [{"ID": name, "Value": value} for name, value in parameters.items()]
    return {"JobOrderID": job_id, "WorkMasterID": [{"ID": master}], "JobOrderParameters": listed}


def results_listed(mes):
    index = mes.index()
    return sum(job.has_result for job in index.jobs) if index else 0
