"""Shared equipment in a real Redis: between stations, under races, and after damage."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine.apply import Engine
from graph.job.lifecycle import Refusal
from stepchord.operating.acts import release, restored
from stepchord.operating.discarding import discard
from stepchord.operating.resources import resources
from store import keys
from store.jobs import outbox
from tests.operating.floor import Floor
from tests.sharing.plant import acquire
from tests.support.core import recipe, switch


@pytest.fixture
def pump(station):
    return f"Pump of {station}"


@pytest.fixture
def submit(engine, station, pump):
    """Start a job, at a station of its own, that doses once."""

    def submit(name, resource=pump, using=engine, **fields):
        actions = [acquire("Dose", resource), switch("dose", "Dose")]
        data = recipe("Dose End", "Dose>End", actions=actions)
        return Floor(using, f"{station}-{name}").submit(data, job_id=name, **fields)

    return submit


def commands(job):
    return [each.command.type for each in outbox.work(job.db, [job.run.station])[1][0].commands]


def seen(engine, pump):
    (found,) = (each for each in resources(engine.db) if each.name == pump)
    return found


def test_the_commit_that_takes_the_stops_reply_starts_the_next_owner(submit):
    first, second = submit("A"), submit("B")
    first.reply()
    assert commands(second) == []
    first.reply()
    assert commands(second) == ["dose.on"]


def test_who_has_it_and_who_is_ahead(engine, submit, run, station, pump):
    jobs = {name: submit(name, priority=int(name == "F")) for name in "ABCDEFG"}
    jobs["B"].act("pause")
    party = {name: f'job "{name}" at "{station}-{name}"' for name in jobs}
    owned = f'"{pump}" is owned by {party["A"]}, and '
    assert jobs["F"].view.waits[0].text.endswith(owned + "this job is next")
    assert jobs["B"].view.waits[1].text.endswith("this job is passed over until it resumes")
    ahead = f"ahead of this job are {party['F']}, {party['C']}, {party['D']} and 1 more"
    assert Floor(engine, f"{station}-G").seen.running[0].waits_for.text.endswith(owned + ahead)
    assert jobs["A"].view.resources == (pump,)
    assert [jobs[name].view.scopes[0].actions_on for name in "AC"] == [("claim", "dose"), ()]
    assert [each.job.job_id for each in seen(engine, pump).queue] == list("FCDEGB")


def test_the_shell_lists_it(engine, floor, submit, run, station, pump):
    submit("A")
    floor.submit(recipe("Dose", actions=[acquire("Dose", pump.upper())]))
    assert f'is owned by job "A" at "{station}-A"' in run("job", "why", "J")
    owner, waiter = run("resource", "list").splitlines()
    assert owner.startswith(f'{pump}: owned by job "A" at "{station}-A" since ')
    assert waiter.startswith(f'  1.  job "J" at "{station}"  has waited ')
    assert json.loads(run("resource", "list", "--json"))[0]["queue"][0]["job"]["job_id"] == "J"


def test_a_queue_longer_than_a_page_is_served_past_those_that_cannot_be(submit, pump):
    owner, _ = submit("A"), submit("L", f"line of {pump}")
    for number in range(40):
        submit(f"both{number}", [pump, f"line of {pump}"])
    last = submit("Z")
    owner.reply().reply()
    assert commands(last) == ["dose.on"]


def test_racing_processes_never_make_two_owners(engine, submit, pump):
    def dose_and_abort(number):
        job = submit(str(number), using=Engine(engine.settings))
        return job.call("Abort") if number % 3 == 0 else job

    with ThreadPoolExecutor(6) as pool:
        jobs = list(pool.map(dose_and_abort, range(18)))
    while active := [job for job in jobs if job.run.occupying]:
        (owner,) = (job for job in active if commands(job))
        owner.reply()
    assert sum(job.run.outcome == "completed" for job in jobs) == 12
    assert (seen(engine, pump).owner, seen(engine, pump).queue_length) == (None, 0)


def test_a_held_acquire_is_not_offered_to_be_skipped(engine, floor, submit, pump):
    submit("A")
    waits = acquire("Dose", pump, timeout_seconds=0.001, on_timeout="hold")
    job = floor.submit(recipe("Dose", actions=[waits]))
    while job.run.state != "held":
        job.act("set", name="nudge", value=1)
    assert (job.view.held[0].skippable, "skip" in job.view.allowed) == (False, False)
    with pytest.raises(Refusal, match="cannot be skipped"):
        job.act("skip", attempt=job.view.held[0].attempt)


def fail_its_stop(job):
    job.reply().reply("jammed")


def damage_and_discard(job):
    station = job.run.station
    job.db.redis.hset(keys.run(job.id), "record", "{")
    discard(job.engine, station, "A", "operator")


def restore_and_abort(job):
    restored(job.engine, [job.run.station])
    job.call("Abort").reply()


def damage_the_resource(job):
    job.db.redis.hset(keys.shared(job.run.resources[0].casefold()), "record", "{")
    job.reply().reply()
    assert job.run.outcome == "completed"
    restored(job.engine, [job.run.station])


@pytest.mark.parametrize(
    "harm", [fail_its_stop, damage_and_discard, restore_and_abort, damage_the_resource]
)
def test_it_stays_taken_until_the_station_is_released(engine, submit, station, harm):
    first, second = submit("A"), submit("B")
    harm(first)
    assert commands(second) == []
    assert "stays taken until" in second.view.waits[0].text
    release(engine, f"{station}-A", "operator")
    assert commands(second) == ["dose.on"]


def test_a_damaged_job_in_the_queue_holds_nobody_up(engine, submit, pump):
    first, second, third = (submit(name) for name in "ABC")
    engine.db.redis.hset(keys.run(second.id), "record", "{")
    first.reply().reply()
    assert commands(third) == ["dose.on"]
    assert seen(engine, pump).queue == ()
