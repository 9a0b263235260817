"""What an operator's login may do, and the console's order, on a server in this process."""

import json

import pytest

from bridges.mes.work_masters import read_work_masters
from engine import configuration
from engine.settings import Settings, SettingsError
from graph.copying import replace
from recipes.reader import DATASCHEMA
from stepchord.flower import server as serving
from stepchord.operating.acts import VERBS
from stepchord.processes.child import StartError
from store.jobs.journal import read_journal
from store.jobs.runs import load_order
from tests.flower.serving import served
from tests.flower.support import TWO_STEPS, Job, basic
from tests.support.core import pull, recipe

OPERATOR, ENGINEER = basic("night shift:pw"), basic("ann:pw")
SYRUP = recipe(
    "A",
    actions=[pull("done", "A")],
    parameters=[
        {"name": "lot", "type": "string", "required": True, "Description": "The lot to make"},
        {"name": "kg", "type": "number", "default": 100, "unit": "kg"},
        {"name": "size", "choices": ["1,5", "2"], "default": "2"},
        {"name": "pct", "default": 40, "locked": True},
        {"name": "Sugar", "computed": "kg * pct / 100", "max": 200},
    ],
)


@pytest.fixture
def client(engine, options, monkeypatch):
    monkeypatch.setattr(
        engine, "settings", replace(engine.settings, flower_operators=("Night Shift",))
    )
    options.basic_auth = ["ann:pw", "night shift:pw"]
    with served(engine, options) as client:
        client.headers = OPERATOR
        yield client


def store(engine, **more):
    item = {"ID": "syrup", "dataschema": DATASCHEMA, "data": SYRUP, **more}
    masters, _ = read_work_masters([item], engine.plugins.readers)
    engine.transact(lambda unit: configuration.add_work_masters(unit, "s", masters))


def form(values, **more):
    return {"station": "s", "work_master": "syrup", "values": values, **more}


@pytest.mark.parametrize("verb", VERBS)
def test_an_operator_has_only_the_verbs_that_run_a_batch(client, engine, verb):
    act = {"run": Job(engine, "s", TWO_STEPS).id, "verb": verb}
    allowed = verb in ("start", "pause", "resume", "stop", "abort", "answer", "retry")
    assert (client.send("/console/api/act", act).status != 403) is allowed
    assert client.send("/console/api/act", act, ENGINEER).status != 403


def test_every_other_control_is_refused_to_an_operator(client, engine):
    job = Job(engine, "s", TWO_STEPS)
    revoke = f"/api/task/revoke/{job.task('A')}"
    flowers = ("worker/shutdown/x", "worker/pool/grow/x", "worker/queue/cancel-consumer/x")
    ours = ("/console/api/release", "/console/api/discard")
    for path in (revoke, *(f"/api/{each}" for each in (*flowers, "task/rate-limit/x")), *ours):
        assert client.post(path).status == 403, path
    assert job.run.state == "running"
    client.headers = ENGINEER
    assert (client.post(revoke).status, job.run.state) == (200, "held")


def test_an_operator_still_sees_flowers_tasks(client):
    table = "/tasks/datatable?draw=1&start=0&length=5&order[0][column]=0&columns[0][data]=name"
    assert client.post(table).json["data"] == []
    assert 'data-engineer="false"' in client.get("/console/").text
    assert 'data-engineer="true"' in client.get("/console/", ENGINEER).text


def test_an_entry_is_a_login_or_names_one(options):
    settings = Settings.from_environment(
        {"STEPCHORD_FLOWER_LOGIN": "a:1,b:2", "STEPCHORD_FLOWER_OPERATORS": "b, c:3"}
    )
    assert serving._configure(settings).basic_auth == ["a:1", "b:2", "c:3"]
    with pytest.raises(StartError, match="entry 2 of STEPCHORD_FLOWER_OPERATORS is nobody's login"):
        serving._configure(replace(settings, flower_operators=("b", "hush")))
    with pytest.raises(SettingsError, match="must list user names"):
        Settings.from_environment({"STEPCHORD_FLOWER_OPERATORS": "a,,b"})


def test_a_preview_computes_and_stores_nothing(client, engine):
    store(engine, Parameters=[{"ID": "pct", "Value": 50, "Description": [{"Text": "Share"}]}])
    (master,) = client.get("/console/api/order?station=s").json
    assert [p["label"] for p in master["parameters"]] == ["The lot to make", "", "", "Share", ""]
    before = set(engine.db.redis.keys("stepchord:run*"))
    seen = client.send("/console/api/order/preview", form({"lot": "24E10", "kg": "3,5"})).json
    assert seen["values"] == {"lot": "24E10", "kg": 3.5, "size": "2", "pct": 50, "sugar": 1.75}
    assert (seen["job_id"], seen["refusal"]) == ("syrup-1", "")
    assert set(engine.db.redis.keys("stepchord:run*")) == before


@pytest.mark.parametrize(
    ("values", "at_fault", "said"),
    [
        ({"lot": " "}, "lot", "is required"),
        ({"lot": "L", "kg": "1,000"}, "kg", "is ambiguous"),
        ({"lot": "L", "kg": "600"}, "sugar", "must be at most 200"),
        ({"lot": "L", "pct": "90"}, "pct", "is locked"),
    ],
)
def test_the_preview_has_the_refusal_that_the_order_gets(client, engine, values, at_fault, said):
    store(engine)
    seen = client.send("/console/api/order/preview", form(values)).json
    assert said in seen["faults"][at_fault] and said in seen["refusal"]
    answer = client.send("/console/api/order", form(values))
    assert answer.status in (400, 409) and answer.text == seen["refusal"]
    assert not engine.db.redis.keys("stepchord:run:*")


def test_an_order_is_the_call_of_an_mes_in_the_operators_name_and_is_made_once(client, engine):
    store(engine)
    filled = form({"lot": "24E10", "kg": ""}, chosen={"size": "1,5"}, job_id="B-1", call_id="c")
    first, again = (client.send("/console/api/order", filled).json for _ in range(2))
    assert first == again and len(engine.db.redis.keys("stepchord:run:*")) == 1
    call = read_journal(engine.db, first["run_id"])[0].note
    assert (call.method, call.by) == ("StoreAndStart", "night shift")
    assert json.dumps(load_order(engine.db, first["run_id"])["JobOrderParameters"]) == json.dumps(
        [{"ID": "lot", "Value": "24E10"}, {"ID": "size", "Value": "1,5"}]
    )
    assert "is in use" in client.send("/console/api/order", filled | {"call_id": "d"}).text


def test_an_order_is_refused_for_a_slip_a_changed_formula_and_in_read_only_mode(
    client, engine, options
):
    store(engine)
    version = client.get("/console/api/order?station=s").json[0]["version"]
    store(engine, Parameters=[{"ID": "pct", "Value": 50}])
    assert (
        "has changed" in client.send("/console/api/order", form({"lot": "L"}, version=version)).text
    )
    assert 'did you mean "lot"' in client.send("/console/api/order", form({"lott": "L"})).text
    options.read_only = True
    assert client.send("/console/api/order", form({"lot": "L"})).status == 403
    assert not engine.db.redis.keys("stepchord:run:*")
