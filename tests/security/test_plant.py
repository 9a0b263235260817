"""A whole plant on guarded servers, started by `stepchord up`."""

import json
import pickle
import re
import subprocess
import sys
import threading
from contextlib import contextmanager

import psutil
import pytest

from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.link import Link
from bridges.mqtt.topics import Topics
from engine.celery import names
from engine.celery.factory import make_app
from engine.settings import Settings
from recipes.reader import DATASCHEMA
from stepchord.demo.equipment import Equipment, MachineMessage
from stepchord.mes.client import MesClient
from stepchord.mes.connection import next_message
from stepchord.processes.child import Child, Program
from stepchord.processes.roles import ROLES
from stepchord.servers.ports import free_port
from store.redis.connection import connect
from tests.flower.support import Client, basic
from tests.mqtt.test_link import send
from tests.security.site import MARK, PASSWORD, ROOT
from tests.support.core import action, parallel, pull, push, recipe
from tests.support.plant import environment_with
from tests.support.waiting import until
from tests.support.wire import call_type

STATION = "press-7"
LOGIN = f"ann:{MARK}-flower"
STEPCHORD = [sys.executable, "-m", "stepchord"]
BRANCHING = recipe(
    "I A B Z",
    "I>Both",
    "Both>Z",
    branches=[parallel("Both", "A", "B")],
    actions=[push("a", "A"), action("call", "b", "B", handler="inherited"), push("z", "Z")],
)


@pytest.fixture(scope="module")
def up(site, tmp_path_factory):
    environment = environment_with(
        **site.access(password_file="", password=PASSWORD),
        data_dir=tmp_path_factory.mktemp("up"),
        flower_port=free_port(),
        flower_login=LOGIN,
        plugins="tests.security.handlers",
    ) | {"PYTHONPATH": str(ROOT)}
    child = Child(Program("up", [*STEPCHORD, "up"], "^ready", environment=environment))
    child.settings = Settings.from_environment(environment)
    try:
        child.start()
        yield child
    finally:
        child.stop()
        print(*child.log, sep="\n")
    assert MARK not in "".join(child.log)


@contextmanager
def equipment(site):
    url, topics = site.equipment_url(STATION), Topics("app/jobs", "app/equipment")
    machine = Equipment(url, topics, STATION, lambda _: [MachineMessage(0, {})])
    thread = threading.Thread(target=machine.run)
    thread.start()
    try:
        assert machine.ready.wait(20)
        yield
    finally:
        machine.stopping.set()
        thread.join()


def run_job(site, job_id, chart):
    with equipment(site), MesClient(site.settings("mes").mqtt, STATION, timeout=30) as mes:
        mes.configure("workmaster", {"ID": job_id, "dataschema": DATASCHEMA, "data": chart})
        mes.store_and_start({"JobOrderID": job_id, "WorkMasterID": [{"ID": job_id}]})
        result = mes.wait_result(job_id, 30)
        until(lambda: any(j.job_id == job_id and j.has_result for j in mes.index().jobs))
        return result


@pytest.fixture(scope="module")
def result(site, up):
    return run_job(site, "branching", BRANCHING)


def stepchord(*words, **settings):
    environment = environment_with(**settings)
    return subprocess.run(
        [*STEPCHORD, *words], env=environment, capture_output=True, text=True, check=False
    )


def test_a_branching_job_completes_and_its_handler_inherits_no_secret(result):
    assert result.outcome == "completed", result.reason
    assert sorted(result.variables["names"]) == [
        f"STEPCHORD_{name}" for name in ("DATA_DIR", "FLOWER_PORT", "PLUGINS")
    ]


def test_an_action_can_time_out_under_the_acl(site, up):
    chart = recipe("A", actions=[pull("never", "A", timeout_seconds=0.1)])
    assert run_job(site, "late", chart).outcome == "timeout"


def test_flower_works_and_shows_no_secret(up, result):
    flower = Client(up.settings.flower_port, headers=basic(LOGIN))
    until(lambda: flower.states(STATION).get("Z") == "SUCCESS")
    until(lambda: flower.get("/api/queues/length").json["active_queues"])
    workers = until(lambda: flower.get("/api/workers?refresh=1").json)
    until(lambda: "rediss://" in flower.get("/api/workers?refresh=1").text)
    pages = ["/", "/broker", "/tasks", "/metrics", "/console/", "/api/workers", "/api/tasks"]
    for path in *pages, *(f"/worker/{name}" for name in workers):
        answer = flower.get(path)
        assert (answer.status, MARK in answer.text) == (200, False), path


def test_no_secret_is_in_a_command_line_or_what_workers_tell(up, result):
    inspect = make_app(up.settings).control.inspect(timeout=20, limit=2)
    for told in inspect.conf(), inspect.conf(with_defaults=True), inspect.stats(), inspect.report():
        assert len(told) == 2
        assert "127.0.0.1" in json.dumps(told)
        assert MARK not in json.dumps(told)
    lines = [" ".join(each.cmdline()) for each in psutil.Process(up.pid).children(recursive=True)]
    assert len(lines) > len(ROLES)
    assert MARK not in "".join(lines)


def test_a_task_that_is_not_json_is_refused_and_the_worker_goes_on(site, up, result):
    app, queue = make_app(up.settings), names.station_queue(STATION)
    bodies = {"python-serialize": pickle.dumps(([], {}, {})), "yaml": b"[[], {}, {}]"}
    for kind, body in bodies.items():
        with app.producer_or_acquire() as producer:
            producer.publish(
                body,
                routing_key=queue,
                headers={"task": names.SWEEP, "id": kind},
                content_type=f"application/x-{kind}",
                content_encoding="binary",
            )
        refusal = f"Refusing to deserialize untrusted content .*application/x-{kind}"
        until(lambda refusal=refusal: re.search(refusal, "\n".join(list(up.log))))
    assert run_job(site, "after", recipe("A", actions=[push("a", "A")])).outcome == "completed"
    assert sum("ready" in line for line in up.log if line.startswith("worker")) == 1


@pytest.mark.parametrize("topic", ["boiler/valve", f"app/equipment/{STATION}/commands"])
def test_a_response_topic_gives_an_mes_no_voice_elsewhere(site, up, topic):
    query = Envelope(topic, "mes", call_type("RequestJobResponseByJobOrderID"), {"JobOrderID": "x"})
    with Link(site.settings("mes").mqtt, "asking", session=False) as mes:
        mes.subscribe([f"app/jobs/{STATION}/responses"], retained=False)
        send(mes, encode(query, f"app/jobs/{STATION}/commands", response_topic=topic))
        assert next_message(mes, 20), "the answer went to the Response Topic"


def test_a_command_works_and_the_manuals_redis_user_was_denied_nothing(site, up, result):
    done = stepchord("job", "timeline", "branching", "--station", STATION, **site.access("mes"))
    assert (done.returncode, done.stderr) == (0, "")
    with connect(up.settings.redis.replace("//stepchord:", "//admin:")) as admin:
        assert [entry for entry in admin.acl_log(128) if entry["reason"] != "auth"] == []
