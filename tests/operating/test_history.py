"""Finished jobs, timelines, and replays."""

import json
from random import Random

import pytest

from graph.job.effects import Sampled
from graph.job.notes import JournalEntry
from stepchord.operating import history as past
from stepchord.operating.history import history
from stepchord.operating.job_data import JobData
from store import keys
from store.jobs import history as index
from store.jobs import journal
from store.jobs.series import Series, Trace
from store.jobs.shortening import shorten
from store.jobs.stored_notes import NOTE_BYTES
from store.jobs.thinning import Point
from store.redis.format import dump
from tests.core.test_properties import Played
from tests.support.core import recipe

AT_ONCE, WAITS = recipe("A"), recipe("A B", "A>B if FALSE")


def listed(floor, **paging):
    return [job.job_id for job in history(floor.db, floor.station, **paging)]


def test_finished_jobs_are_listed_newest_first_cleared_or_not(floor):
    jobs = [floor.submit(AT_ONCE, job_id=name) for name in "ABCDE"]
    for job in floor.submit(AT_ONCE, job_id="F"), jobs[3], jobs[0]:
        job.call("Clear")
    floor.submit(job_id="cancelled", method="Store").call("Cancel")
    floor.submit(job_id="running")
    first = history(floor.db, floor.station, limit=3)
    assert [(job.job_id, job.cleared) for job in first] == [("F", True), ("E", False), ("D", True)]
    assert listed(floor, before=first[-1].cursor) == ["C", "B", "A"]


def test_cleared_jobs_are_kept_by_count_and_by_time(floor, monkeypatch):
    monkeypatch.setattr(index, "CLEARED_KEPT", 2)
    floor.submit(AT_ONCE, job_id="uncleared")
    for name in "ABC":
        floor.submit(AT_ONCE, job_id=name).call("Clear")
    assert listed(floor) == ["C", "B", "uncleared"]
    redis, cleared = floor.db.redis, keys.cleared(floor.station)
    assert 0 < redis.pttl(cleared) <= floor.db.record_ttl_ms
    redis.zincrby(cleared, -floor.db.record_ttl_ms, redis.zrange(cleared, -1, -1)[0])
    assert listed(floor) == ["B", "uncleared"]
    floor.submit(AT_ONCE, job_id="D").call("Clear")
    assert listed(floor) == ["D", "B", "uncleared"]


def test_a_timeline_has_each_command_reply_and_act(floor):
    line = floor.submit().finish().timeline
    assert [(e.step, e.text) for e in line.entries if e.kind in ("command", "reply", "act")] == [
        ("", "StoreAndStart"),
        ("Heat", 'heat: command heat {"to": 80}'),
        ("Heat", 'heat: reply {"celsius": 99}'),
        ("dose/Open", 'valve: command valve {"ml": 40}'),
        ("dose/Open", 'valve: reply {"dosed": -39.5}'),
        ("dose/Open", 'valve (stop): command shut {"ml": 40}'),
        ("dose/Open", "valve (stop): reply"),
        ("", "answered sample: ph = 7"),
    ]
    assert "the transition from Heat fires: celsius >= target" in [e.text for e in line.entries]
    assert {bar.step for bar in line.bars if bar.start <= bar.end and bar.ending == "left"} == {
        *("Heat", "Dose", "dose/Open", "dose/Shut", "Test", "Done")
    }
    assert line.dropped == 0


def replayed(line):
    """After each entry and the readings that follow it, the places and variables of each chart."""
    state = {scope.scope: (set(scope.steps), dict(scope.variables)) for scope in line.scopes}

    def read(after):
        for reading in (each for each in line.readings if each.after == after):
            state[reading.scope][1].update(reading.variables)

    read(line.dropped)
    for entry in line.entries:
        steps, variables = state[entry.scope]
        steps.difference_update(entry.left)
        steps.update(entry.entered)
        for name in entry.unset:
            variables.pop(name, None)
        variables.update(entry.variables)
        read(entry.number)
        yield entry.number, state


@pytest.mark.parametrize("seed", range(12))
def test_a_replay_shows_what_was_so_wherever_the_journal_is_cut(seed):
    job, truth = Played(seed), {}
    job.check_at_rest = lambda _: None
    for _ in range(150):
        before = len(job.log)
        job.act(hostile=seed % 2)
        for _, effect in job.log[before:]:
            if isinstance(effect, Sampled):  # The replay shows it with the note before.
                truth.pop(effect.after_note, None)
        truth[job.run.notes] = job.run
    notes, traces = job.of(JournalEntry), {}
    for each in job.of(Sampled):
        for name, value in each.values.items():
            trace = traces.setdefault((each.sub_recipe, name), Trace(each.sub_recipe, name, []))
            trace.points.append(Point(each.at, each.after_note, value))
    series = Series(list(traces.values()))
    for cut in (0, *Random(seed).sample(range(len(notes)), 4)):
        line = past.timeline_of(JobData(0, job.run, None, notes[cut:], series))
        assert line.dropped == cut
        for number, state in replayed(line):
            for scope in truth[number].scopes.values() if number in truth else ():
                steps, variables = state[scope.id]
                values = {each.name: each.value for each in scope.variables.values()}
                assert steps == {visit.place.name for visit in scope.visits.values()}
                assert variables.items() <= values.items()
                assert variables == values or (cut and number < job.run.notes)


def test_a_step_whose_entry_was_trimmed_is_still_in_the_replay(floor, monkeypatch):
    monkeypatch.setattr(journal, "NOTES_KEPT", 4)
    job = floor.submit(WAITS, parameters={"lot": 7, "n": 0})
    line = job.act("set", name="n", value=1).act("set", name="n", value=2).timeline
    assert (line.scopes[0].steps, line.scopes[0].variables) == (("A",), {"lot": 7})
    assert (line.dropped, [bar.step for bar in line.bars]) == (job.run.notes - 4, ["A"])


def test_big_values_are_shortened_visibly_and_small_ones_kept(floor):
    job = floor.submit().reply(curve="é" * 400_000, celsius=20)
    job.act("set", name="curve", value=[1] * 100_000)
    stored = floor.db.redis.lrange(keys.journal(job.id), 0, -1)
    assert max(map(len, stored)) <= NOTE_BYTES
    (reply,) = (entry for entry in job.timeline.entries if entry.kind == "reply")
    assert (reply.shortened, reply.data["celsius"]) == (True, 20)
    assert reply.data["curve"].endswith("é… [shortened from 800002 bytes]")


def test_a_replay_forgets_what_a_shortened_note_may_have_changed(floor):
    many = {f"v{n}": 1 for n in range(2_000)}
    job = floor.submit(parameters={"v1999": 0}).reply(**many)
    *_, (_, state) = replayed(job.timeline)
    assert set(state[job.run.root.id][1].values()) == {1}


@pytest.mark.parametrize("seed", range(10))
def test_whatever_is_shortened_fits(seed):
    random = Random(seed)

    def value(depth):
        if depth and random.random() < 0.7:
            names = (f"{n}" * random.choice([1, 1, 900]) for n in range(random.choice([1, 3, 12])))
            return {name: value(depth - 1) for name in names}
        return random.choice('"\\\0é😀x') * random.choice([1, 100, 3_000])

    details = {"id": "kept", "data": value(3)}
    stored = dump(shorten(details, 2_000))
    assert len(stored) <= 2_000 + len(dump(None))
    assert json.loads(stored)[1]["id"] == "kept"
