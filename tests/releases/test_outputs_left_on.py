"""Whatever a release had on when it was upgraded, the current core goes on and switches it off."""

import json
from pathlib import Path

import pytest

from graph.job.effects import Command
from graph.job.inputs import Begin, Converge
from graph.job.run import Run
from store.redis.format import load
from tests.core.test_properties import Played

pytestmark = pytest.mark.timeout(600)  # The first test to run installs the release.

ABANDONING = Path(__file__).with_name("abandoning.py")


def left_on(commands):
    last = {type.partition(".")[2]: type for _, type in commands if "." in type}
    return [type for type in last.values() if type.startswith("on.")]


def take_over(seed, left):
    job = Played(seed)
    job.check_at_rest = lambda _: None
    job.run, job.time, job.log = load(left["record"], Run, job._chart), left["time"], []
    job.tasks = [Begin(visit) if visit else Converge(fork) for visit, fork in left["tasks"]]
    job.unanswered = left["unanswered"]
    job._legs_finished.update(left["legs"])
    return job


@pytest.mark.parametrize("seeds", [30, pytest.param(1_000, marks=pytest.mark.slow)])
def test_random_jobs_that_a_release_left_half_way(release, seeds):
    libraries = Path(pytest.__file__).parents[1]
    jobs = json.loads(release.run(ABANDONING, release.tree, str(seeds), libraries))
    assert sum(bool(left_on(left["commands"])) for left in jobs) > seeds / 3
    for seed, left in enumerate(jobs):
        job = take_over(seed, left)
        for _ in range(400):
            if job.run.open or job.run.occupying:
                job.help_along()
        commands = [*left["commands"], *((each.id, each.type) for each in job.of(Command))]
        assert not (job.run.open or job.run.occupying), seed
        assert left_on(commands) == [], seed
        assert len({id for id, _ in commands}) == len(commands), seed
