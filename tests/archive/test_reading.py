"""Redis and the archive as one source, for searches, lots and records."""

import subprocess
import sys

import pytest
from sqlalchemy import update

from graph.clock import timestamp
from graph.job.inputs import Call, SetVariable
from graph.job.lifecycle import Method
from stepchord.operating import searching
from stepchord.servers.ports import free_port
from stepchord.servers.programs import redis_server
from store import keys
from store.archive import backlog, tables, waiting
from store.archive.location import default_url
from store.jobs import journal
from tests.archive.shop import Shop, mixing
from tests.operating.floor import Floor
from tests.support.plant import environment_with
from tests.support.servers import serving
from tests.support.waiting import until

TANK = ("--station", "tank-1")
postgresql_is_slow = pytest.mark.parametrize(
    "archive_url", ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True
)


@pytest.fixture(scope="module")
def redis_url(tmp_path_factory):
    with serving(redis_server, tmp_path_factory.mktemp("redis")) as server:
        yield server.url


@pytest.fixture
def shop(redis_url, tmp_path, archive, archive_url):
    return Shop(redis_url, tmp_path, archive, archive_url)


@pytest.fixture
def bare(redis_url, tmp_path):
    """A plant without an archive."""
    return Shop(redis_url, tmp_path)


def make_some(shop):
    """Five jobs, each of which ends in a millisecond of its own."""
    orders = [
        ("Mon-1", "syrup_1", "SUGAR-7"),
        ("Mon-2", "syrupX1", "50%"),
        ("Tue-1", 4711, "sugar-8"),
        ("Tue-2", "Größe\0'", "500"),
        ("Wed-1", None),
    ]
    jobs = []
    for number, order in enumerate(orders):
        jobs.append(shop.make(*order, station=f"tank-{1 + number % 2}"))
        until(lambda: shop.db.clock.now().wall > jobs[-1].run.ended)
    jobs[0].call("Clear")
    return [timestamp(job.run.ended) for job in jobs]


def check_searches(shop, ends):
    everything = ["Wed-1", "Tue-2", "Tue-1", "Mon-2", "Mon-1"]
    expected = {
        "mon": ["Mon-2", "Mon-1"],
        "syrup_": ["Mon-1"],
        "4711": ["Tue-1"],
        "Sugar": ["Tue-1", "Mon-1"],
        "50%": ["Mon-2"],
        "%": [],
        "GRÖSSE\0'": ["Tue-2"],
        "main": everything,
    }
    assert {text: shop.listed("--find", text) for text in expected} == expected
    assert shop.listed("--find", "main", "--station", "tank-2") == ["Tue-2", "Mon-2"]
    assert shop.listed("--since", ends[1], "--until", ends[3]) == ["Tue-1", "Mon-2"]
    first = shop.json("job", "history", "--limit", "2", "--until", ends[-1][:10])
    rest = shop.listed("--before", first[-1]["cursor"])
    assert [job["job_id"] for job in first] + rest == everything


def test_a_search_finds_the_same_wherever_the_jobs_are(shop):
    ends = make_some(shop)
    check_searches(shop, ends)
    shop.copy()
    check_searches(shop, ends)
    shop.lose_redis()
    check_searches(shop, ends)


def test_without_an_archive_a_search_finds_what_redis_has(bare):
    check_searches(bare, make_some(bare))
    for bad in ("--since", "Monday"), ("--before", "x"), ("--until", "2026-02-30"):
        assert f'"{bad[1]}"' in bare.run("job", "history", *bad, status=1)


@postgresql_is_slow
def test_a_job_is_listed_once_and_only_when_it_has_ended(shop):
    shop.make("old")
    late = shop.make("late", waits=True)
    shop.make("running", waits=True, station="tank-2")
    shop.copy()
    shop.heat(late, 60)
    assert shop.listed() == ["late", "old"]
    assert shop.listed("--limit", "1", "--find", "main") == ["late"]


def test_a_record_is_whole_and_the_same_after_the_loss_of_redis(shop, monkeypatch):
    monkeypatch.setattr(journal, "NOTES_KEPT", 4)
    job = shop.heat(shop.make("J", "L-1", "S-1", waits=True), 20, None)
    shop.copy()
    job.act("set", name="speed", value=3, reason="too slow")
    shop.heat(job, 30, 60).call("Clear")
    record = shop.record("J")
    assert [line["number"] for line in record["journal"]] == list(range(1, job.run.notes + 1))
    assert [point["value"] for point in record["trends"][0]["points"]] == [20, None, 30, 60]
    assert (record["incomplete"], record["deviations"][0]["why"]) == ([], "too slow")
    timeline = shop.json("job", "timeline", "J", *TANK)
    shop.copy()
    shop.lose_redis()
    assert shop.record("J") == shop.record(job.id) == record
    assert shop.json("job", "timeline", "J", *TANK) == timeline
    away = {"redis_url": f"redis://127.0.0.1:{free_port()}"}
    for words in ("job", "export", "J", *TANK), ("job", "history"), ("lot", "S-1"):
        said = shop.run(*words, **away)
        assert "L-1" in said and "so this is what the archive has" in said


@postgresql_is_slow
def test_a_job_that_expires_while_the_archiver_is_away_is_not_missing(shop):
    shop.db.record_ttl_ms, shop.settings["record_ttl_seconds"] = 1, 0.001
    job = shop.make("J", "L-1", "S-1")
    notes = job.run.notes + 2
    job.engine.apply(job.id, Call(Method.CLEAR))
    until(lambda: not shop.db.redis.exists(keys.run(job.id)))
    assert shop.listed() == shop.listed("--find", "s-1") == ["J"]
    assert len(shop.record("J")["journal"]) == notes
    assert [each["job_id"] for each in shop.json("lot", "S-1")["downstream"]] == ["J"]


@postgresql_is_slow
def test_a_job_that_redis_lost_in_mid_run_is_on_record(shop):
    shop.heat(shop.make("J", "L-1", "S-1", waits=True), 20)
    shop.copy()
    shop.lose_redis()
    (job,) = shop.json("job", "history", "--find", "L-1")
    assert (job["state_text"], job["ended"]) == ("Lost", None)
    assert "Redis lost the job before it ended" in shop.run("job", "export", "J", *TANK)
    assert "no station" in shop.run("job", "retry", "J", *TANK, status=1)


@postgresql_is_slow
def test_what_redis_forgot_by_going_back_in_time_stays_in_the_record(shop):
    job, redis = shop.make("J", waits=True), shop.db.redis
    saved = {key: redis.dump(key) for key in (keys.run(job.id), keys.journal(job.id))}
    job.act("set", name="speed", value=1)
    shop.copy()
    for key, value in saved.items():
        redis.restore(key, 0, value, replace=True)
    for then in lambda: None, lambda: job.act("set", name="speed", value=2), shop.copy:
        then()
        record = shop.record("J")
        assert [line["text"] for line in record["superseded"]] == ["set speed = 1", "speed = 1"]
        assert "went back in time" in record["incomplete"][-1]


@postgresql_is_slow
def test_an_archive_that_is_away_leaves_what_redis_has_and_is_named(shop, archive_url, tmp_path):
    shop.make("J", "L-1")
    away = f"postgresql://127.0.0.1:{free_port()}/x"
    url = default_url(tmp_path / "gone") if archive_url.startswith("sqlite") else away
    for words in ("job", "history", "--find", "l-1"), ("job", "export", "J", *TANK), ("lot", "L-1"):
        said = shop.run(*words, archive_url=url)
        assert "L-1" in said and said.count("this is only what Redis has") == 1
    neither = {"archive_url": url, "redis_url": f"redis://127.0.0.1:{free_port()}"}
    assert "Redis failed" in shop.run("job", "history", status=1, **neither)


@postgresql_is_slow
def test_a_search_reads_in_redis_only_what_the_archive_may_lack(shop, monkeypatch):
    monkeypatch.setattr(waiting, "_COMMIT_MS", 0)
    job = shop.make("J", "L-1")
    shop.copy()
    until(lambda: shop.db.clock.now().wall > job.run.ended)
    read = []
    monkeypatch.setattr(searching, "_matches", lambda run, _: read.append(run.id) or True)
    assert (shop.listed("--find", "L-1"), read) == (["J"], [])
    with shop.writer.archive.writing() as connection:  # As in a backup from before that batch.
        connection.execute(update(tables.archive).values(batches=0))
    assert (shop.listed("--find", "L-1"), read) == (["J"], [job.id])


@postgresql_is_slow
def test_a_job_id_that_was_used_again_means_the_last_job_that_ran(shop):
    for lot in "first", "second":
        shop.make("J", lot).call("Clear")
    Floor(shop.engine, "tank-1").submit(mixing(), method="Store").call("Cancel")
    shop.make("J", "elsewhere", station="tank-2")
    shop.copy()
    shop.lose_redis()
    assert shop.record("J")["parameters"][0]["value"] == "second"


def traced(shop, lot, *more):
    trace = shop.json("lot", lot, *more)
    return [
        [(job["depth"], job["job_id"]) for job in trace[way]] for way in ("upstream", "downstream")
    ]


def make_a_family(shop):
    shop.make("refine", None, "beet", produced=["sugar", "molasses"])
    shop.make("boil", "syrup", "SUGAR", "water", station="tank-2").call("Clear")
    shop.make("other", "soup", "water")
    shop.make("rework", "syrup", "jam")
    shop.make("cook", "jam", "syrup", "syrup", "fruit", waits=True)


def check_the_family(shop):
    upstream, downstream = traced(shop, "syrup")
    assert sorted(upstream) == [(1, "boil"), (1, "rework"), (2, "cook"), (2, "refine")]
    assert downstream == [(1, "cook"), (2, "rework")]
    assert traced(shop, "beet") == [[], [(1, "refine"), (2, "boil"), (3, "cook"), (4, "rework")]]
    said = shop.run("lot", "sugar")
    assert "syrup (4 kg stuff)" in said and "molasses" not in said and "water" not in said
    assert "more than 2 jobs" in shop.run("lot", "beet", "--limit", "2")
    assert 'consumed lot "syr"' in shop.run("lot", "syr", status=1)


@postgresql_is_slow
def test_a_lot_is_followed_both_ways_and_round_a_circle(shop):
    make_a_family(shop)
    check_the_family(shop)
    shop.copy()
    check_the_family(shop)
    shop.lose_redis()
    check_the_family(shop)


@pytest.mark.slow
def test_without_an_archive_a_lot_is_followed_in_redis_and_sqlalchemy_is_not_imported(bare):
    make_a_family(bare)
    check_the_family(bare)
    program = (
        "import sys; from stepchord.cli import main; main(['lot', 'jam'], standalone_mode=False); "
        "sys.exit('sqlalchemy' in sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", program], env=environment_with(**bare.settings), check=True
    )


@pytest.mark.slow
def test_the_real_archiver_keeps_a_journal_longer_than_redis_does(bare, archive_url):
    bare.settings["archive_url"] = archive_url
    command = [sys.executable, "-m", "stepchord", "bridge", "archiver"]
    with subprocess.Popen(command, env=environment_with(**bare.settings)) as archiver:
        try:
            until(lambda: bare.db.redis.exists(keys.ARCHIVE))
            job = bare.make("J", "L-1", "S-1", waits=True)
            for number in range(journal.NOTES_KEPT // 2 + 1):
                job.engine.apply(job.id, SetVariable("n", number))
            bare.heat(job, *range(-20, 0), 49, *range(-2_000, 0), 51).call("Clear")
            notes = job.run.notes
            assert len(bare.record("J")["journal"]) == notes > journal.NOTES_KEPT
            until(lambda: not (behind := backlog.lag(bare.db)).journal + behind.readings)
        finally:
            archiver.terminate()
    bare.lose_redis()
    record = bare.record("J")
    assert (len(record["journal"]), record["incomplete"]) == (notes, [])
    values = [point["value"] for point in record["trends"][0]["points"]]
    assert {49, -2_000, 51} <= set(values) and len(values) < 1_000
    assert bare.listed("--find", "S-1") == ["J"]
