"""`call` actions on real workers."""

import os
import signal
from functools import partial

import psutil
import pytest
from ruamel.yaml import YAML

from engine.apply import Engine
from engine.celery.factory import make_app
from engine.unit import Unit
from graph.rules.agenda import owed
from store import keys
from tests.docs.pages import ROOT, blocks
from tests.plugins.support import calling, gone
from tests.support.core import recipe
from tests.support.waiting import until


def start(mes, chart, job="J"):
    mes.configure("jobacceptance", {"max_running_jobs": 10})
    mes.store_recipe(job, chart)
    mes.start(job, job)


def run(mes, chart, job="J"):
    start(mes, chart, job)
    return mes.result(job)


def ended_task(site, key):
    task = make_app(site.settings).AsyncResult(key)
    return until(lambda: task.state != "PENDING" and (task.state, task.result))


def test_the_manuals_handler(mes):
    actions = YAML(typ="safe").load(blocks((ROOT / "docs/plugins.md").read_text(), "yaml")[0])
    chart = recipe("Weigh", actions=actions, variables={"tare": 2})
    assert run(mes, chart).variables == {"tare": 2, "net": 10}


def test_a_handler_is_told_where_it_runs_and_its_process_is_used_again(site, mes, station):
    chart = calling("echo", parameters={"n": "${v + 1}"}) | {"variables": {"v": 1}}
    first, second = (run(mes, chart, job).variables for job in "JK")
    key = first["seen"]["key"]
    where = {"job_id": "J", "station": station, "step": "A", "action": "x", "key": key}
    assert first["seen"] == {"parameters": {"n": 2}, "variables": {"v": 1}, **where}
    assert first["pid"] == second["pid"]
    assert ended_task(site, key) == ("SUCCESS", {"seen": first["seen"], "pid": first["pid"]})


def test_an_unknown_handler_fails_with_a_suggestion(mes):
    assert run(mes, calling("ecko")).reason.endswith('no handler "ecko"; did you mean "echo"?')


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("raise", 'handler "try" raised ValueError: the scale is off'),
        ("crash", 'the process of handler "try" exited with status 3'),
        ("write", "does not support item assignment"),
        ("list", 'handler "try" returned a list; it must return a dict or None'),
        ("nan", "not plain JSON: mass[0]: must be a finite number"),
    ],
)
def test_a_failure_is_retried_under_a_new_key_and_then_aborts(site, mes, trial, how, cause):
    result = run(mes, trial.recipe(how, retries=1))
    assert result.outcome == "equipment_error"
    assert result.reason.endswith(cause)
    assert len(set(trial.keys)) == len(trial.keys) == 2
    for key in trial.keys:
        state, error = ended_task(site, key)
        assert state == "FAILURE"
        assert cause in str(error)


def test_a_hold_is_resumed_with_a_new_call(mes, trial):
    start(mes, trial.recipe("raise", on_error="hold"))
    mes.wait_state("J", 4, 1)
    mes.call("Resume", {"JobOrderID": "J"})
    until(lambda: len(set(trial.keys)) == 2)


def test_a_handler_that_outlives_its_timeout_is_killed(site, mes, trial):
    run(mes, calling("echo"), "warm-up")
    result = run(mes, trial.recipe("spin", timeout_seconds=1, on_timeout="continue"))
    assert (result.outcome, result.steps[0]["actions"][0]["status"]) == ("completed", "timed_out")
    until(lambda: gone(trial.pids[0]))
    assert ended_task(site, trial.keys[0])[0] == "FAILURE"


@pytest.mark.parametrize("how", ["sleep", "spin"])
def test_a_hung_handler_stalls_nobody_and_abort_kills_it(site, mes, trial, how):
    start(mes, trial.recipe(how))
    (pid,) = until(lambda: trial.pids)
    started = until(psutil.Process(pid).children) if how == "sleep" else []
    assert run(mes, calling("echo"), "other").outcome == "completed"
    mes.call("Abort", {"JobOrderID": "J"})
    until(lambda: gone(pid) and all(gone(each.pid) for each in started))
    assert ended_task(site, trial.keys[0])[0] == "REVOKED"


def test_calls_queue_when_all_are_busy_and_a_repeated_task_runs_nothing(site, mes, inside, trial):
    for job in "JKL":
        start(mes, trial.recipe("wait"), job)
    now = inside.db.clock.now()
    for job in "JKL":
        until(lambda job=job: inside.active(job))
        tasks = [task for _, task in owed(inside.run(job), now)]
        until(lambda tasks=tasks: inside.redis.exists(keys.calling(tasks[0].attempt)))
        Engine(site.settings).transact(partial(Unit.send, run=inside.run(job), effects=tasks))
    assert run(mes, recipe("A"), "behind the repeats").outcome == "completed"
    until(lambda: len(trial.keys) == 2)
    trial.let_go()
    assert [mes.result(job).outcome for job in "JKL"] == ["completed"] * 3
    assert (len(trial.keys), len(set(trial.pids))) == (3, 2)


@pytest.mark.slow
def test_a_handler_dies_with_its_worker_and_runs_again_under_its_key(site, mes, trial):
    start(mes, trial.recipe("spin"))
    for number, options in enumerate([("--concurrency", "2"), ()]):
        pid = until(lambda number=number: trial.pids[number:])[0]
        assert run(mes, calling("echo"), f"other-{number}").outcome == "completed"
        (worker,) = (child for child in site.children if child.name == "worker" and child.running)
        os.kill(worker.pid, signal.SIGKILL)
        until(lambda pid=pid: gone(pid))
        if not options:
            mes.call("Abort", {"JobOrderID": "J"})
        site.start("worker", *options)
    assert trial.keys == [trial.keys[0]] * 2
    assert ended_task(site, trial.keys[0])[0] == "REVOKED"
