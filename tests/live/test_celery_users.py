"""What someone who knows Celery would try: routes, a schedule, remote control and tracing."""

import json
import os
import subprocess
import sys

import pytest

from engine.celery import names
from engine.celery.factory import make_app
from store.monitoring import presence
from tests.live.test_celery import FORKED
from tests.support.core import push, recipe
from tests.support.waiting import until

pytestmark = pytest.mark.slow

ROUTED = """
import celery, celeryconfig
celeryconfig.task_routes.append({"stepchord.step": "fast", "stepchord.converge": "fast"})
celeryconfig.beat_schedule["report"] = {"task": "report", "schedule": 0.2}

@celery.shared_task(name="report")
def report():
    print("the report has run", flush=True)
"""
TRACED = """
import os
from opentelemetry import trace
from opentelemetry.instrumentation.celery import CeleryInstrumentor
from opentelemetry.sdk.trace import TracerProvider, export

if os.environ["TRACED"]:
    exporter = export.ConsoleSpanExporter(
        out=open(os.environ["TRACED"], "a"), formatter=lambda span: span.to_json(None) + "\\n"
    )
    trace.set_tracer_provider(provider := TracerProvider())
    provider.add_span_processor(export.SimpleSpanProcessor(exporter))
    CeleryInstrumentor().instrument()
"""


@pytest.fixture(scope="session")
def opentelemetry(tmp_path_factory):
    """A directory that has it. If it were installed, redis-py would load it in every process."""
    directory = tmp_path_factory.mktemp("opentelemetry")
    packages = "opentelemetry-sdk==1.45.3", "opentelemetry-instrumentation-celery==0.66b3"
    install = [sys.executable, "-m", "pip", "install", "-q", "--target", directory, *packages]
    subprocess.run(install, check=True)
    return str(directory)


def customise(plant, directory, source, *libraries):
    """Have each role that starts from now on run this first."""
    (directory / "sitecustomize.py").write_text(source)
    paths = [str(directory), *libraries, *filter(None, [os.environ.get("PYTHONPATH")])]
    plant.environment["PYTHONPATH"] = os.pathsep.join(paths)


def test_routes_and_a_schedule_of_ones_own(own_plant, mes, equipment, inside, tmp_path):
    customise(own_plant, tmp_path, ROUTED)
    own_plant.start_all()
    equipment.auto_reply({"*": {}})
    until(lambda: "the report has run" in own_plant.log("worker"))

    mes.store_recipe("one", recipe("A", actions=[push("a", "A")]))
    mes.start("unserved", "one")
    assert mes.result("unserved").outcome == "completed"
    warning = "routed to the queue 'fast', where no worker has taken it"
    until(lambda: warning in own_plant.log("beat"))
    assert inside.redis.llen("fast") == 1

    make_app(own_plant.settings).control.add_consumer("fast")
    until(lambda: not inside.redis.llen("fast"))
    own_plant.stop("beat")
    mes.store_recipe("wm", FORKED)
    mes.start("served", "wm")
    assert mes.result("served").outcome == "completed"
    assert sorted(c.type for c in equipment.commands) == ["a", "a1", "a2", "b", "end", "init"]


@pytest.mark.parametrize("every_station", [True, False])
def test_cancel_consumer_holds_until_add_consumer(
    own_plant, mes, equipment, inside, station, every_station
):
    own_plant.start_all(without=("worker",))
    own_plant.start("worker", *(() if every_station else ("--station", station)))
    mes.store_recipe("wm", recipe("A"))
    mes.start("first", "wm")
    assert mes.result("first").outcome == "completed"
    control, queue = make_app(own_plant.settings).control, names.station_queue(station)

    def served():
        """By each worker's heartbeat, which is also when a worker looks for stations."""
        return [p.serves(station) for p in presence.alive(inside.redis) if p.role == "worker"]

    control.cancel_consumer(queue)
    until(lambda: served() == [False])
    own_plant.redis.stop(), own_plant.redis.start()
    until(lambda: own_plant.log("worker").count("ready:") == 2)
    mes.start("second", "wm")
    sent = until(inside.queued)[0]["stepchord_sent"]
    until(lambda: inside.db.clock.now().steady > sent + 2000 * presence.HEARTBEAT_SECONDS)
    assert (len(inside.queued()), served()) == (1, [False])

    control.add_consumer(queue)
    assert mes.result("second").outcome == "completed"
    until(lambda: served() == [True])


@pytest.mark.parametrize("senders_too", [False, True])
def test_each_task_is_in_the_trace_of_its_order(
    own_plant, mes, equipment, tmp_path, opentelemetry, senders_too
):
    customise(own_plant, tmp_path, TRACED, opentelemetry)
    own_plant.environment["TRACED"] = str(file := tmp_path / "spans")
    own_plant.start("worker")
    own_plant.environment["TRACED"] = str(file) if senders_too else ""
    own_plant.start_all(without=("worker",))
    equipment.auto_reply({"*": {}})
    mes.configure("jobacceptance", {"max_running_jobs": 2})
    mes.store_recipe("wm", FORKED)
    for job in "ab":
        order = {"JobOrderID": job, "WorkMasterID": [{"ID": "wm"}]}
        mes.call("StoreAndStart", {"JobOrder": order}, traceparent=f"00-{job * 32}-{'1' * 16}-01")
    assert [mes.result(job).outcome for job in "ab"] == ["completed"] * 2

    def tasks_run():
        spans = map(json.loads, file.read_text().split("\n")[:-1])
        ours = (f"run/{names.STEP}", f"run/{names.CONVERGE}")
        return sorted((s["context"]["trace_id"], s["name"]) for s in spans if s["name"] in ours)

    until(lambda: len(tasks_run()) >= 12)
    each_job = [names.CONVERGE, *[names.STEP] * 5]
    assert tasks_run() == [(f"0x{j * 32}", f"run/{name}") for j in "ab" for name in each_job]
