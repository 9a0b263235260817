"""Fault runs: a short one, the whole one, and one for each guard that is taken out."""

from math import inf

import pytest

from tests.storm.checker import check
from tests.storm.havoc import REPLICATED_VICTIMS, VICTIMS
from tests.storm.run import Storm, run, summary

pytestmark = pytest.mark.mosquitto


@pytest.mark.timeout(240)
@pytest.mark.slow
def test_a_short_run_in_which_everything_is_killed_once(tmp_path):
    story = run(Storm(jobs=24, stations=2, pace=1, rounds=1, small=True), tmp_path)
    assert check(story, resume_seconds=inf) == {}, f"{summary(story)}\nsee {tmp_path}"
    assert len(story.jobs) == 24
    assert {each.data["role"] for each in story.entries if each.kind == "killed"} == set(VICTIMS)


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_a_thousand_jobs(tmp_path):
    story = run(Storm(), tmp_path)
    assert check(story) == {}, f"{summary(story)}\nsee {tmp_path}"
    assert len(story.jobs) == 1000


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_with_replicas_and_sentinels(tmp_path):
    story = run(Storm(jobs=300, replicas=1, victims=VICTIMS + REPLICATED_VICTIMS), tmp_path)
    assert check(story) == {}, f"{summary(story)}\nsee {tmp_path}"
    assert len(story.jobs) == 300


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    ("guard", "victim", "rules"),
    [
        ("version_guard", "publisher", {"jobs_reach_a_result", "outcomes_have_a_cause"}),
        ("derived_ids", "equipment", {"actions_start_once"}),
        ("late_acknowledgement", "equipment", {"outcomes_have_a_cause"}),
        ("resending", "worker", {"jobs_reach_a_result"}),
        ("fingerprints", "mes", {"calls_get_one_answer"}),
        ("every_reading", "equipment", {"jobs_reach_a_result"}),
        ("reading_fingerprints", "equipment", {"readings_count_once_and_in_order"}),
    ],
)
def test_the_checker_fails_without_a_guard(tmp_path, guard, victim, rules):
    storm = Storm(jobs=60, pace=2, victims=(victim,), without=guard, small=True, patience=15)
    assert check(run(storm, tmp_path), resume_seconds=inf).keys() & rules
