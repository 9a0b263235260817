"""A Redis that has forgotten what we acted on: an old copy, or none."""

import shutil

import pytest

from stepchord.processes.roles import ROLES
from store import keys
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.transaction import Transaction
from tests.doctor.support import invoke
from tests.failover.support import DOSING, got, halted, heartbeats, let_go, operate
from tests.support.waiting import until

slow = pytest.mark.slow


class Backup:
    def __init__(self, site, tmp_path):
        self._redis, self._data, self._copy = site.redis, tmp_path / "redis", tmp_path / "copy"
        shutil.copytree(self._data, self._copy)

    def restore(self):
        self._redis.kill()
        shutil.rmtree(self._data)
        shutil.copytree(self._copy, self._data)
        self._redis.start()


def back_up_with_a_command_unsent(site, mes, equipment, inside, tmp_path):
    """The copy has `fill` in its outbox. After it, the job runs to its end."""
    site.start_all(without=["equipment"])
    mes.store_recipe("wm", DOSING)
    mes.start("J", "wm")
    until(lambda: inside.active("J") == ["Fill"])
    mes.wait_state("J", 3)
    backup = Backup(site, tmp_path)
    equipment.auto_reply({"*": {}})
    site.start("equipment")
    mes.wait_state("J", 5)
    equipment.settle()
    return backup


def assert_nothing_moves(site, mes, equipment, station, commands, seq):
    assert "Check what is on or open" in halted(mes)
    mes.wait_state("J", 4, 1)
    assert mes.indexes[-1]["seq"] > seq
    with heartbeats(site, station) as beats:  # The bridge has been at work for some seconds.
        until(lambda: len(beats.seen) > 2)
    assert len(equipment.commands) == commands


@pytest.mark.parametrize("witness", ["processes", pytest.param("index", marks=slow)])
def test_an_old_copy_halts_the_station_before_any_command(
    site, mes, equipment, inside, station, tmp_path, witness
):
    backup = back_up_with_a_command_unsent(site, mes, equipment, inside, tmp_path)
    commands, seq = len(equipment.commands), mes.indexes[-1]["seq"]
    if witness == "index":
        for role in ROLES:
            site.kill(role)
    backup.restore()
    if witness == "index":
        site.start("equipment")  # The first to start must not need the others' word.
        until(lambda: "has halted" in site.log("equipment"))
        site.start_all(without=["equipment"])
    assert_nothing_moves(site, mes, equipment, station, commands, seq)
    assert [each["seq"] for each in mes.indexes] == sorted(each["seq"] for each in mes.indexes)

    operate(site, inside, "abort")
    mes.wait_state("J", 6)
    let_go(site, station)
    mes.start("K", "wm")
    assert mes.result("K").value("outcome") == "completed"
    assert {each.attributes["joborderid"] for each in equipment.commands[commands:]} == {"K"}


@slow
def test_after_a_restore_of_both_servers_the_command_says_it(
    site, mes, equipment, inside, station, tmp_path
):
    backup = back_up_with_a_command_unsent(site, mes, equipment, inside, tmp_path)
    commands, seq = len(equipment.commands), mes.indexes[-1]["seq"]
    for role in ROLES:
        site.kill(role)
    backup.restore()
    mes.publish(f"{mes.root}/state-index", b"", retain=True)
    mistyped = invoke("restored", "--station", "nowhere", redis_url=site.redis.url)
    assert mistyped.exit_code and 'there is no station "nowhere"' in mistyped.output
    assert f"halted: {station}" in invoke("restored", redis_url=site.redis.url).output
    site.start_all()
    assert_nothing_moves(site, mes, equipment, station, commands, seq)

    operate(site, inside, "resume")  # The command that waited keeps its id.
    until(lambda: len(equipment.commands) > commands)
    assert equipment.commands[commands].id == equipment.commands[0].id


@slow
def test_an_emptied_redis_halts_the_station_whose_valve_is_open(site, mes, equipment, tmp_path):
    backup = Backup(site, tmp_path)
    site.start_all()
    mes.store_recipe("wm", DOSING)
    mes.start("J", "wm")
    equipment.reply(equipment.next_command("fill"))
    equipment.next_command("valve.on")
    backup.restore()
    assert "switch off by hand" in halted(mes)


@slow
@pytest.mark.parametrize("end", ["stop", "kill"])
def test_an_ordinary_restart_raises_no_alarm(site, mes, equipment, end):
    site.start_all()
    mes.store_recipe("wm", DOSING)
    mes.start("J", "wm")
    fill = equipment.next_command("fill")
    equipment.auto_reply({"*": {}})
    equipment.reply(fill)
    getattr(site.redis, end)()
    site.redis.start()
    assert mes.result("J").value("outcome") == "completed"
    assert sorted(got(equipment)) == ["dose", "fill", "valve.off", "valve.on"]
    assert not any(each.get("halted") for each in mes.indexes)


def test_a_mark_that_was_dropped_for_its_age_is_not_taken_for_lost(own_redis):
    db = Database(connect(own_redis.url), 60)
    commit = Transaction(db)
    commit.write("SET", "a", 1)
    assert commit.commit() and db.witness.confirm(["idle"], 0)
    db.redis.zadd(keys.WRITERS, {f"writer-{serial}": serial for serial in range(2, 4097)})
    newcomer = Transaction(Database(db.redis, 60))
    newcomer.write("SET", "a", 2)
    assert newcomer.commit() and not db.redis.hexists(keys.COMMITS, db.round_trips.seen.writer)
    assert db.witness.lost()[0] == []
    db.redis.flushall()
    assert db.witness.lost()[0] == ["idle"]
