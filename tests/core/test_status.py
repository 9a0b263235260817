"""What a job says that it waits for."""

from graph.status import waits
from store.redis.format import dump
from tests.support.core import Job, pull, push, recipe


def said(job):
    before = dump(job.run)
    found = waits(job.run, job.now)
    assert dump(job.run) == before
    return [(wait.awaited, wait.text, wait.seconds_left) for wait in found]


def test_an_action_says_what_it_waits_for_and_for_how_long_yet():
    job = Job(recipe("A", actions=[push("x", "A", timeout_seconds=30), pull("e", "A")])).at(12)
    job.call("Pause")
    assert said(job.at(99)) == [
        ("reply", 'action "x" of step "A" waits for a reply', 18),
        ("event", 'action "e" of step "A" waits for an event of type "e"', None),
    ]


def test_a_done_step_shows_each_condition_with_the_values_it_read():
    job = Job(recipe("A B C", "A>B if torque > 80 OR ok", "A>C if A.T >= 9")).at(2)
    job.signal(torque=71.5)
    assert [text for _, text, _ in said(job)] == [
        '"A" goes to "B" when "torque > 80 OR ok", which is unknown (torque = 71.5, ok = unknown)',
        '"A" goes to "C" when "A.T >= 9", which is false (A.T = 2.0)',
    ]


def test_a_step_without_a_worker_and_a_held_action_say_so():
    job = Job(recipe("A", actions=[push("x", "A", on_error="hold")]), working=False)
    assert said(job) == [("worker", 'step "A" waits for a worker', None)]
    job.work(), job.reply("x", error="jam")
    assert said(job) == [("resume", 'action "x" of step "A" failed; Resume tries it again', None)]
