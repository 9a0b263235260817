"""What reaches the archive, and that it does so once."""

import json

import pytest

from bridges.archiver.copying import copy_next
from engine import orders
from graph.job.inputs import Call
from graph.job.lifecycle import Method
from stepchord.operating.discarding import discard
from store import keys
from store.archive import backlog
from store.jobs import journal
from store.jobs.runs import save_order
from store.redis.format import FORMAT, NewerFormat
from store.redis.roundtrips import RoundTrips
from tests.archive.conftest import ON_SQLITE, SLOW_ON_POSTGRESQL
from tests.archive.rig import STATION, SYRUP
from tests.support.core import push, recipe
from tests.support.waiting import until

LOOP = recipe("A B", "A>B", "B>A", actions=[push("a", "A", "P"), push("b", "B", "P")])


def archive_keys(rig):
    return set(rig.redis.scan_iter(f"{keys.ARCHIVE}*"))


@ON_SQLITE
def test_nothing_is_kept_until_an_archive_registers_and_then_it_costs_no_round_trip(
    rig_with, monkeypatch
):
    rig, trips, exchange = rig_with(), [], RoundTrips._exchange
    monkeypatch.setattr(RoundTrips, "_exchange", lambda *a: trips.append(a[1]) or exchange(*a))

    def reads_of_the_registration():
        trips.clear()
        rig.finish().call("Clear")
        asked = (trip[0] for trip in trips if b"EVAL" not in trip[0])
        return sum(keys.ARCHIVE.encode() in each for each in asked)

    assert [reads_of_the_registration(), reads_of_the_registration()] == [1, 0]
    assert not archive_keys(rig)
    rig.register()
    assert [reads_of_the_registration(), reads_of_the_registration()] == [1, 0]
    assert rig.lag.journal and rig.lag.readings == 2


def test_a_job_arrives_whole_and_leaves_nothing_waiting(rig):
    job = rig.start(lot="24E10")
    rig.send(job, [20.5, None, 21])
    rig.copy().assert_complete(job.id)
    assert rig.run(job.id) == job.run
    rig.send(job, [85])
    job.work()
    rig.copy().assert_complete(job.id)
    assert rig.run(job.id) == job.run
    assert rig.readings(job.id) == [20.5, None, 21, 85]
    assert rig.sql("SELECT station, job_id, state, outcome FROM jobs") == [
        (STATION, "J", "ended", "completed")
    ]
    assert rig.sql("SELECT name, value, number, unit, is_key FROM parameters ORDER BY name") == [
        ("batch", "500", 500, "kg", False),
        ("lot", "24E10", None, "", True),
        ("sugar_lot", "S-7", None, "", False),
    ]
    assert rig.sql("SELECT material, lot, use, target, actual, unit FROM materials") == [
        ("sugar", "S-7", "consumed", 40, 40.5, "kg")
    ]
    assert (rig.lag.journal, rig.lag.readings, rig.lag.seconds) == (0, 0, 0)
    assert not rig.sql("SELECT * FROM reading_gaps")


@SLOW_ON_POSTGRESQL
def test_a_changed_key_is_the_lot_and_every_order_is_kept(rig):
    job = rig.start()
    for number in 1, 2:
        rig.engine.transact(lambda unit, n=number: save_order(unit, job.id, {"Priority": n}))
    rig.copy()
    job.act("set", name="lot", value="L-2")
    rig.copy()
    key = "SELECT initial, value, term FROM archive_parameters WHERE is_key"
    assert rig.sql(key) == [("L-1", "L-2", "l-2")]
    sent = rig.column("SELECT sent FROM archive_orders ORDER BY entry")
    assert [json.loads(each)[1] for each in sent] == [{"Priority": 1}, {"Priority": 2}]


@SLOW_ON_POSTGRESQL
def test_a_batch_that_is_copied_again_changes_nothing(rig, monkeypatch):
    rig.send(job := rig.start(), [1, 2, 1, 2])
    rig.engine.transact(lambda unit: save_order(unit, job.id, {}))
    with monkeypatch.context() as patch:
        patch.setattr(backlog, "remove", lambda *_: None)
        copy_next(rig.writer)
    once = rig.everything()
    assert rig.register().copy().everything() == once
    assert rig.readings(job.id) == [1, 2, 1, 2]


@SLOW_ON_POSTGRESQL
def test_a_slow_second_archiver_undoes_nothing(rig, rig_with):
    job = rig.start()
    stale = backlog.read(rig.redis)
    rig.copy()
    rig.send(job, [85])
    job.work()
    done = rig.copy().everything()
    rig.start("later")
    slow = rig_with().register().writer
    slow.write(stale.journal)
    backlog.remove(rig.db, stale, slow.batches)
    assert rig.everything() == done
    assert rig.copy().column("SELECT job_id FROM jobs ORDER BY started_at") == ["J", "later"]


@SLOW_ON_POSTGRESQL
def test_trimming_clear_and_expiry_drop_nothing_that_waits(rig_with, monkeypatch):
    rig = rig_with(record_ttl_seconds=0.001).register().copy()
    monkeypatch.setattr(journal, "NOTES_KEPT", 5)
    monkeypatch.setattr(journal, "STEPS_KEPT", 2)
    job = rig.floor.submit(LOOP)
    for _ in range(6):
        job.reply()
    run = job.call("Abort").run
    chart = keys.chart(digest := run.order.master.chart.digest)
    rig.redis.srem(keys.chart_users(digest), "test")
    rig.engine.transact(lambda unit: orders.call(unit, STATION, "J", Call(Method.CLEAR, "mes")))
    until(lambda: not rig.redis.exists(keys.run(job.id), keys.journal(job.id)))
    archived = rig.copy().run(job.id)
    assert (archived.state, archived.outcome, archived.order) == ("gone", "aborted", run.order)
    assert [note["number"] for note in rig.notes(job.id)] == [*range(1, archived.notes + 1)]
    assert len(rig.sql("SELECT * FROM archive_visits")) == 7
    until(lambda: not rig.redis.exists(chart), what="the recipe to be released")


@SLOW_ON_POSTGRESQL
def test_a_discarded_job_keeps_its_journal(rig):
    job = rig.start()
    notes = rig.notes_in_redis(job.id)
    rig.redis.hset(keys.run(job.id), "record", "[2,{")
    discard(rig.engine, STATION, "J", "operator")
    assert rig.copy().notes(job.id) == notes
    assert rig.sql("SELECT state FROM jobs") == [("discarded",)]
    assert rig.column("SELECT finished FROM archive_jobs") == [True]


def test_any_text_and_any_number_are_stored(rig):
    odd = "a\0b\\u0000'; --\t%s :x\n\U0001f9ea"
    long = "".join(chr(0x4E00 + n * 7919 % 20_000) for n in range(3_000))
    job = rig.start("J%", lot=long, sugar_lot=odd)
    rig.send(job, [odd, 10**400, "x" * 200_000, {"a": [1]}], name=odd)
    rig.copy().assert_complete(job.id)
    shown = odd.replace("\0", "\ufffd")
    assert rig.column("SELECT lot FROM materials") == [shown]
    assert rig.column("SELECT value FROM parameters WHERE is_key") == [long]
    assert rig.column("SELECT DISTINCT name FROM readings") == [shown]
    first, huge, large, nested = rig.readings(job.id)
    assert (first, huge, nested) == (odd, 10**400, {"a": [1]}) and "shortened" in large
    (details,) = rig.column("SELECT details FROM journal WHERE kind = 'material'")
    details = json.loads(details) if isinstance(details, str) else details
    assert details["material"]["lot"].replace("\0", "\ufffd") == shown
    assert rig.run(job.id).variables["sugar_lot"] == odd
    assert not rig.sql("SELECT * FROM archive_set_aside")


@SLOW_ON_POSTGRESQL
def test_an_entry_that_cannot_be_stored_is_set_aside_and_delays_no_other(rig):
    def note(**fields):
        return json.dumps([FORMAT, {"number": 1, "at": 1, "kind": "x", "details": {}} | fields])

    first = rig.finish("first")
    for bad in {"notes": b"[2,{\xff"}, {"notes": note(at=2**70)}, {"record": "[2,{}]"}:
        rig.redis.xadd(keys.ARCHIVE_JOURNAL, {"run": "bad", **bad})
    rig.redis.xadd(keys.ARCHIVE_READINGS, {"run": "bad", "readings": "?"})
    second = rig.finish("second")
    rig.copy()
    rig.assert_complete(first.id), rig.assert_complete(second.id)
    assert rig.readings(second.id) == [85]
    kept = rig.column("SELECT content FROM archive_set_aside")
    assert len(kept) == 4 and b"run: bad\nnotes: [2,{\xff" in kept
    assert (rig.lag.journal, rig.lag.readings) == (0, 0)


@ON_SQLITE
def test_an_entry_of_a_newer_release_waits_for_that_release(rig):
    rig.redis.xadd(keys.ARCHIVE_JOURNAL, {"run": "new", "notes": f"[{FORMAT + 1},{{}}]"})
    with pytest.raises(NewerFormat):
        rig.copy()
    assert rig.lag.journal == 1 and not rig.sql("SELECT * FROM archive_set_aside")


@ON_SQLITE
def test_a_damaged_registration_stops_no_job_and_is_mended(rig):
    rig.redis.set(keys.ARCHIVE, "?")
    job = rig.finish()
    rig.register().copy().assert_complete(job.id)
    assert rig.readings(job.id) == [85]


@ON_SQLITE
def test_a_full_redis_is_emptied(rig):
    jobs = [rig.floor.submit(SYRUP, job_id=str(number), method="Store") for number in range(3)]
    rig.redis.config_set("maxmemory", 1)
    try:
        rig.register().copy()
    finally:
        rig.redis.config_set("maxmemory", 0)
    assert rig.lag.journal == 0
    rig.assert_complete(jobs[-1].id)


@SLOW_ON_POSTGRESQL
def test_readings_beyond_their_room_are_thinned_and_the_gap_is_recorded(rig_with, monkeypatch):
    monkeypatch.setattr("bridges.archiver.bridge.readings_in", lambda megabytes: 20)
    rig = rig_with().register().copy()
    quiet = rig.start("quiet")
    rig.send(quiet, [1, 2])
    job = rig.start()
    rig.send(job, [-1])
    rig.copy()
    sent = [n / 100 for n in range(3_000)]
    sent[40] = 79  # A peak.
    for first in range(0, len(sent), 100):
        rig.send(job, sent[first : first + 100])
    assert rig.lag.overflowed and rig.lag.readings < 30
    kept = rig.copy().readings(job.id)
    assert kept[0] == -1 and kept[-300:] == sent[-300:] and 79 in kept
    assert len(set(kept)) == len(kept) < len(sent) / 2
    ((run_id, since, until),) = rig.sql("SELECT * FROM archive_gaps")
    times = dict(rig.sql(f"SELECT number, at FROM archive_readings WHERE run_id = '{job.id}'"))
    assert run_id == job.id and since <= times[79] <= until <= times[sent[-300]]
    rig.send(job, [-2])
    assert rig.copy().readings(job.id) == [*kept, -2]
    assert len(rig.sql("SELECT * FROM archive_gaps")) == 1 and not rig.lag.overflowed
