"""Celery's revoke is a broadcast, so every worker applies it."""

from engine.revoking import revoke, revoke_once
from tests.support.core import recipe

WAITS = recipe("A B", "A>B if FALSE")
HELD = 'job "J" is held'


def revokes(job):
    return [entry.who for entry in job.timeline.entries if entry.text.startswith("revoked")]


def test_each_copy_of_one_broadcast_gets_the_answer_and_one_is_applied(floor):
    job = floor.submit(WAITS)
    (task,) = job.run.root.visits
    assert [revoke_once(floor.engine, task) for _ in range(3)] == [HELD] * 3
    assert (job.run.state, revokes(job)) == ("held", ["celery control"])


def test_a_broadcast_after_resume_is_a_new_one(floor):
    job = floor.submit(WAITS)
    (task,) = job.run.root.visits
    revoke_once(floor.engine, task)
    job.act("resume")
    assert revoke_once(floor.engine, task) == HELD
    assert (job.run.state, revokes(job)) == ("held", ["celery control"] * 2)


def test_a_broadcast_after_an_operators_revoke_is_a_new_one(floor):
    job = floor.submit(WAITS)
    (task,) = job.run.root.visits
    revoke(floor.engine, task, "ann")
    revoke_once(floor.engine, task)
    assert revokes(job) == ["ann", "celery control"]


def test_a_comment_cannot_pass_for_a_revoke(floor):
    job = floor.submit(WAITS).act("pause", comment="yesterday it was revoked by celery control")
    (task,) = job.run.root.visits
    revoke_once(floor.engine, task)
    assert revokes(job) == ["celery control"]
    assert job.run.interruption == 'step "A" was revoked by celery control'


def test_the_task_of_a_job_that_has_ended_since_is_no_repeat(floor):
    job = floor.submit(WAITS)
    (task,) = job.run.root.visits
    revoke_once(floor.engine, task)
    job.act("abort")
    assert revoke_once(floor.engine, task) == f"{task} is no task of a running job"
