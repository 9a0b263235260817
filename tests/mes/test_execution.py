"""Which job runs when, on what recipe, and what is left of it afterwards."""

from datetime import UTC, datetime, timedelta

import pytest
from redis import Redis

from tests.mes.support import (
    FAR_AHEAD,
    accepted,
    calling,
    command_of,
    job_of,
    one_command,
    order,
    state_of,
)
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes

pytestmark = pytest.mark.forked_roles


def halted(mes):
    return mes.indexes and mes.indexes[-1].get("halted")


def test_jobs_run_by_start_time_then_priority_then_arrival(mes, equipment):
    jobs = {
        "occupant": {},
        "lowest": {"Priority": -(2**63)},
        "plain": {},
        "plain too": {"Priority": None},
        "highest": {"Priority": 2**63 - 1},
        "not yet": {"StartTime": FAR_AHEAD, "Priority": 9},
        "noon": {"StartTime": "2020-01-01T12:00:00", "Priority": 1},
        "noon, urgent": {"StartTime": "2020-01-01T12:00:00Z", "Priority": 2},
        "eleven": {"StartTime": "2020-01-01T13:00:00+02:00"},
    }
    for job_id, fields in jobs.items():
        mes.start(job_id, "work", **fields)
    equipment.auto_reply({"work": {}})
    equipment.reply(command_of(equipment, "occupant"))
    mes.result("lowest")
    ran = ["occupant", "eleven", "noon, urgent", "noon", "highest", "plain", "plain too", "lowest"]
    assert [job_of(each) for each in equipment.commands] == ran
    assert state_of(mes, "not yet") == (2, 1)


def test_a_job_starts_when_its_start_time_comes(mes, equipment):
    start = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=2)
    mes.start("A", "work", StartTime=start.isoformat())
    equipment.reply(equipment.next_command())
    assert datetime.fromisoformat(mes.result("A")["StartTime"]) >= start


def test_max_running_jobs_counts_interrupted_jobs_and_takes_effect_at_once(mes):
    def states():
        return [state_of(mes, job_id)[0] for job_id in "ABCD"]

    for job_id in "ABCD":
        mes.start(job_id, "work")
    accepted(mes.call("Pause", {"JobOrderID": "A"}))
    assert states() == [4, 2, 2, 2]
    accepted(mes.configure("jobacceptance", {"max_running_jobs": 3}))
    assert states() == [4, 3, 3, 2]
    accepted(mes.configure("jobacceptance", {"max_running_jobs": 3}, mdcsoperation="remove"))
    for job_id in "AB":
        accepted(mes.call("Abort", {"JobOrderID": job_id}))
    assert states() == [6, 6, 3, 2]
    accepted(mes.call("Stop", {"JobOrderID": "C"}))
    assert states() == [6, 6, 5, 3]


def test_faults_in_a_row_halt_the_station_until_it_is_released(mes, equipment):
    accepted(mes.configure("jobacceptance", {"halt_after_faults": 2}))
    for job_id in "ABCDE":
        mes.start(job_id, "work")
    for job_id, error in zip("ABCD", ("jam", None, "jam", "no air"), strict=True):
        equipment.reply(command_of(equipment, job_id), error=error)
    assert "no air" in str(mes.wait(lambda: halted(mes), "the halt"))
    assert state_of(mes, "E") == (2, 2)
    accepted(mes.call("stepchord.release.v1", None))
    assert state_of(mes, "E") == (3,)
    mes.wait(lambda: not halted(mes), "the release")


def test_an_aborted_job_keeps_its_place_and_its_failed_stop_command_halts(mes, equipment):
    mes.store_recipe("valve", one_command("open", stop_type="shut"))
    mes.start("A", "valve")
    mes.start("B", "work")
    equipment.next_command("open")
    accepted(mes.call("Abort", {"JobOrderID": "A"}))
    assert (state_of(mes, "A"), state_of(mes, "B")) == ((6,), (2, 2))
    equipment.reply(equipment.next_command("shut"), error="stuck")
    assert "stuck" in str(mes.wait(lambda: halted(mes), "the halt"))
    assert state_of(mes, "B") == (2, 2)
    accepted(mes.call("stepchord.release.v1", {}))
    assert job_of(equipment.next_command("work")) == "B"


def test_a_job_runs_the_recipes_of_its_last_acceptance(mes, equipment):
    mes.store_recipe("outer", calling("inner"))
    mes.store_recipe("inner", one_command("old"))
    for job_id in ("kept", "updated"):
        accepted(mes.call("Store", order(job_id, "outer")))
    mes.store_recipe("inner", one_command("new"))
    accepted(mes.call("Update", order("updated", "outer")))
    accepted(mes.configure("workmaster", ["outer", "inner"], mdcsoperation="remove"))
    equipment.auto_reply({"*": {}})
    for job_id in ("kept", "updated"):
        accepted(mes.call("Start", {"JobOrderID": job_id}))
    assert mes.result("updated").outcome == "completed"
    assert [(job_of(c), c.type) for c in equipment.commands] == [
        ("kept", "old"),
        ("updated", "new"),
    ]


def test_an_id_cleared_and_stored_again_at_once_is_a_new_job(mes, equipment):
    mes.start("A", "work", Priority=1)
    first = equipment.next_command()
    equipment.reply(first, {"part": 1})
    old = mes.result("A")
    mes.send("Clear", {"JobOrderID": "A"})
    mes.start("A", "work", Priority=2)
    second = equipment.next_command()
    assert second.id != first.id
    assert not mes.wait_state("A", 3)["has_result"]
    assert mes.retained("result/A") is None
    assert mes.retained("order/A").data["Priority"] == 2
    equipment.reply(first, {"part": "late"})
    equipment.reply(second, {"part": 2})
    new = mes.result("A")
    assert new.variables["part"] == 2
    assert new["JobResponseID"] != old["JobResponseID"]


@pytest.mark.slow
def test_nothing_is_left_of_gone_jobs_and_unused_recipes(own_plant, station):
    own_plant.configure(record_ttl_seconds=1)
    settings = own_plant.start_all(without=("beat",)).settings
    with (
        Mes(settings.mqtt, station) as mes,
        Equipment(settings.mqtt, station) as equipment,
        Redis.from_url(settings.redis) as redis,
    ):

        def kinds():
            return {key.decode().split(":")[1] for key in redis.keys("stepchord:*")}

        equipment.auto_reply({"*": {}})
        mes.store_recipe("work", one_command("replaced"))
        accepted(mes.call("Store", order("cancelled")))
        mes.store_recipe("work", one_command())
        mes.start("cleared", "work")
        mes.result("cleared")
        of_jobs = {"run", "journal", "steps", "jobs", "chart", "chart-users"}
        assert kinds() >= of_jobs
        accepted(mes.call("Cancel", {"JobOrderID": "cancelled"}))
        accepted(mes.call("Clear", {"JobOrderID": "cleared"}))
        until(lambda: not kinds() & {"run", "journal", "steps"})
        until(lambda: len(redis.keys("stepchord:chart:*")) == 1)
        assert redis.ttl(*redis.keys("stepchord:chart:*")) == -1
        accepted(mes.configure("workmaster", {"ID": "work"}, mdcsoperation="remove"))
        until(lambda: not kinds() & {*of_jobs, "tombstones", "queue", "running", "unwitnessed"})
