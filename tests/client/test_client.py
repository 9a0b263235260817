import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import stepchord
from stepchord import MesClient, NoAnswer, Refused
from tests.client.support import MASTERS, order, results_listed
from tests.support.peer import Peer
from tests.support.waiting import until
from tests.support.wire import Equipment

pytestmark = pytest.mark.forked_roles


def test_it_works_beside_a_programs_own_modules_and_without_redis_or_celery(
    tmp_path, plant, station
):
    for name in ("tasks", "store", "graph", "bridges", "engine"):
        (tmp_path / f"{name}.py").write_text("OWNER = 'theirs'")
    (tmp_path / "main.py").write_text(
        "import sys, store, graph\nfrom stepchord import *\nimport tasks, bridges, engine\n"
        "print(MesClient(*sys.argv[1:]).responses(1), {'redis', 'celery'} & set(sys.modules))\n"
        "print({module.OWNER for module in (store, graph, tasks, bridges, engine, "
        "sys.modules['store'])})"
    )
    command = [sys.executable, "main.py", plant.settings.mqtt, station]
    said = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONSAFEPATH": ""})
    assert said == b"[] set()\n{'theirs'}\n"
    assert not hasattr(stepchord, "Line")


def test_every_method_and_both_queries(mes):
    mes.store(order("A", "waits"))
    mes.store(order("B"))
    mes.update(order("A", "waits", size=2), "a comment")
    assert [each.job_id for each in mes.responses(1)] == ["A", "B"]
    mes.cancel("B")
    mes.start("A")
    until(lambda: mes.response("A").state.name == "Running")
    mes.pause("A")
    assert str(mes.response("A").state) == "Interrupted/Suspended"
    mes.store_and_start(order("C"))
    mes.revoke_start("C")
    assert str(mes.response("C").state) == "NotAllowedToStart/Ready"
    mes.abort("C")
    mes.resume("A")
    mes.stop("A")
    stopped = mes.wait_result("A", 20)
    assert (stopped.outcome, stopped.variables) == ("stopped", {"size": 2})
    assert mes.wait_result("C", 20).outcome == "aborted"
    mes.clear("A")
    mes.release()
    until(lambda: [job.job_id for job in mes.index().jobs] == ["C"])
    assert "stepchord.release.v1" in mes.metadata()["types"]


def test_a_refusal_has_status_kind_and_message(mes):
    mes.configure("workmaster", {"ID": "waits"}, remove=True)
    with pytest.raises(Refused) as raised:
        mes.store(order("A", "waits"))
    assert (raised.value.status, raised.value.kind) == (16, "unknown_workmaster")
    assert "waits" in raised.value.message


def test_waiting_ends_at_the_timeout_or_with_the_result(plant, mes):
    job_id = "a/b+c#%ü"
    mes.store_and_start(order(job_id, "waits"))
    with pytest.raises(NoAnswer, match="is still"):
        mes.wait_result(job_id, 0.1)
    with Equipment(plant.settings.mqtt, mes.station) as equipment:
        until(lambda: mes.response(job_id).state.name == "Running")
        equipment.event("go", {"weight": 7}, job=job_id)
    assert mes.wait_result(job_id, 20).variables == {"weight": 7}


def test_a_caller_that_fails_loses_nothing(mes):
    for job_id in "ABC":
        mes.store_and_start(order(job_id))
    until(lambda: results_listed(mes) == 3)
    taken = []

    def fail_on_the_second(result):
        if taken:
            raise OSError("disk full")
        taken.append(result)

    mes.last_seq = -1
    with pytest.raises(OSError, match="disk full"):
        mes.resync(fail_on_the_second)
    report = mes.resync(taken.append)
    assert (report.taken, report.gap) == (2, True)
    assert sorted(result.job_id for result in taken) == ["A", "B", "C"]
    until(lambda: not mes.index().jobs)
    assert not mes.resync(taken.append).gap


def test_retained_topics_of_an_earlier_job_with_the_id_are_not_believed(own_plant):
    with MesClient(own_plant.start_all().settings.mqtt, "s", timeout=30) as mes:
        mes.configure("workmaster", MASTERS)
        mes.store_and_start(order("A", lot=1))
        until(lambda: results_listed(mes) == 1)
        own_plant.kill("publisher")
        mes.clear("A")
        mes.store(order("A", lot=2))
        taken = []
        with pytest.raises(NoAnswer):
            mes.wait_result("A", 0.3)
        assert mes.resync(taken.append).taken == 0

        mes.start("A")
        until(lambda: mes.response("A").state.finished)
        mes.resync(taken.append)
        assert [result.variables for result in taken] == [{"lot": 2}]

        mes.store_and_start(order("B", lot=3))
        until(lambda: mes.response("B").state.finished)
        with Peer(own_plant.settings.mqtt) as expiry:
            expiry.publish("app/jobs/s/state-index", b"", retain=True)
        assert mes.resync(taken.append) == stepchord.Resync(None, gap=True, taken=1)
        assert taken[-1].variables == {"lot": 3}


def test_a_call_is_sent_again_under_its_id_across_a_reconnect(own_broker):
    topic = "app/jobs/s/commands"
    with MesClient(own_broker.url, "s", timeout=30) as mes, ThreadPoolExecutor() as pool:
        with Peer(own_broker.url, topic) as deaf:
            calling = pool.submit(mes.abort, "A")
            first = deaf.wait(lambda: deaf.on(topic), "the call")[0]
        own_broker.kill()
        own_broker.start()
        with Peer(own_broker.url, topic) as station:
            again = station.wait(lambda: station.on(topic), "the call again")[0]
            answer = again.response_topic, again.type, {"ReturnStatus": 1}, {}
            station.publish_event(*answer, CorrelationData=again.correlation_data)
            calling.result(20)
    assert (again.attributes, again.data) == (first.attributes, first.data)
    assert 0 < first.expiry_seconds <= 30


def test_a_call_that_nobody_answers_fails_with_the_likely_cause(mqtt_url, station):
    with (
        MesClient(mqtt_url, station, timeout=0.2) as mes,
        pytest.raises(NoAnswer, match=f"MES bridge, reading app/jobs/{station}/commands"),
    ):
        mes.release()


def test_it_works_in_a_program_with_over_a_thousand_open_files(plant, station):
    program = (
        "import os, resource, sys\nfrom stepchord import MesClient\n"
        "_, most = resource.getrlimit(resource.RLIMIT_NOFILE)\n"
        "resource.setrlimit(resource.RLIMIT_NOFILE, (2048, most))\n"
        "files = [open(os.devnull) for _ in range(1100)]\n"
        "with MesClient(*sys.argv[1:], timeout=30) as mes: print(mes.responses(1))"
    )
    command = [sys.executable, "-c", program, plant.settings.mqtt, station]
    assert subprocess.check_output(command) == b"[]\n"
