"""Flower as a process, beside a worker."""

import time
import uuid

import pytest

from graph.job.inputs import Call
from graph.job.lifecycle import Method
from tests.flower.conftest import PASSWORD
from tests.flower.support import THREE_LEGS, TWO_LEGS, TWO_STEPS, Job, samples
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def listening(site, flower):
    wait_until_it_hears(site, flower)


def wait_until_it_hears(site, flower, timeout=20):
    """Until it lists a task that only an event tells of."""
    task = uuid.uuid4().hex
    event = {"type": "task-succeeded", "uuid": task, "name": "probe"}

    def heard():
        site.engine.transact(lambda unit: unit.events.append(event))
        return task in flower.get("/api/tasks").json

    until(heard, timeout)


def test_each_step_shows_its_state_its_worker_and_its_results(site, flower, station):
    job = Job(site.engine, station, THREE_LEGS)
    waiting = dict.fromkeys("ABC", "WAITING")
    until(lambda: flower.states(station, "state=WAITING") == waiting)
    job.reply("A", {"torque": 12})
    job.reply("C", error="jammed")
    ended = {"I": "SUCCESS", "A": "SUCCESS", "B": "CANCELLED", "C": "FAILURE"}
    until(lambda: flower.states(station) == ended)
    search = f"search=state:CANCELLED+name:{station}/J"
    assert flower.states(station, search) == {"B": "CANCELLED"}

    tasks = flower.tasks(station)
    assert tasks["A"]["result"] == '{"a":{"status":"completed","data":{"torque":12}}}'
    assert tasks["A"]["kwargs"] == f'{{"station":"{station}","job":"J","step":"A"}}'
    assert tasks["A"]["routing_key"] == f"station.{station}"
    assert "jammed" in tasks["C"]["exception"]
    (worker,) = until(lambda: flower.get("/workers?json=1").json["data"])
    assert {task["worker"] for task in tasks.values()} == {worker["hostname"]}
    assert worker["hostname"].startswith("worker-")
    until(lambda: f"station.{station}" in flower.get("/broker").text)
    assert f"{station}/J" not in flower.get("/metrics").text


def test_the_broker_tab_counts_tasks_behind_a_password(site, flower, station):
    queue = f"station.{station}"
    site.engine.app.control.cancel_consumer(queue, reply=True, limit=1, timeout=20)
    Job(site.engine, station, TWO_LEGS)
    counted = {"name": queue, "messages": 1}
    until(lambda: counted in flower.get("/api/queues/length").json["active_queues"])
    assert queue in flower.get("/broker").text


def test_a_join_shows_as_a_task_of_its_branch(site, flower, station):
    Job(site.engine, station, TWO_LEGS)
    joined = dict.fromkeys(["I", "A", "B", "Both"], "SUCCESS") | {"Z": "WAITING"}
    until(lambda: flower.states(station) == joined)


def test_no_page_shows_the_password_and_each_links_to_the_console(site, flower):
    def configured():
        workers = flower.get("/api/workers?refresh=1").json
        return next((name for name, known in workers.items() if "conf" in known), None)

    worker = until(configured)
    assert PASSWORD not in flower.get("/api/workers").text
    for path in ("/", "/tasks", "/broker", f"/worker/{worker}"):
        page = flower.get(path).text
        assert PASSWORD not in page
        assert 'href="/plant/console">Console' in page
    assert f"http://127.0.0.1:{flower.port}/plant" in site.log("flower")


def test_revoke_holds_the_job_with_every_worker_down(site, flower, station):
    job = Job(site.engine, station, TWO_STEPS)
    until(lambda: flower.states(station) == {"A": "WAITING"})
    site.kill("worker")
    task = job.task("A")
    page = flower.get(f"/task/{task}").text
    assert 'id="task-revoke"' in page and 'id="task-terminate"' in page
    answer = flower.post(f"/api/task/revoke/{task}?terminate=true")
    assert answer.json == {"message": 'Job "J" is held'}
    assert (job.run.state, job.run.interruption) == ("held", 'step "A" was revoked by ann')

    job.apply(Call(Method.RESUME))
    job.reply("A")
    until(lambda: flower.states(station) == {"A": "SUCCESS", "B": "PENDING"})
    late = flower.post(f"/api/task/revoke/{task}")
    assert (late.status, "that step has already ended" in late.text) == (409, True)
    assert job.run.state == "running"
    assert flower.post("/api/task/revoke/nonsense").status == 404


@pytest.mark.parametrize("seconds", [0, pytest.param(70, marks=pytest.mark.slow)])
def test_it_outlives_redis(site, flower, station, seconds):
    job = Job(site.engine, station, TWO_STEPS)
    until(lambda: flower.states(station))
    site.redis.stop()
    down = flower.get("/metrics")
    assert (down.status, samples(down.text)[("stepchord_redis_up",)]) == (200, 0)
    assert flower.post(f"/api/task/revoke/{'0' * 8}-0000-0000-0000-{'0' * 12}").status == 503
    time.sleep(seconds)
    site.redis.start()
    job.apply(Call(Method.ABORT))
    wait_until_it_hears(site, flower, timeout=10)
    until(lambda: flower.states(station) == {"A": "CANCELLED"})
    assert samples(flower.get("/metrics").text)[("stepchord_redis_up",)] == 1
