"""Play random histories on a release's core, and print each job as it is left half-way.

A release's Python runs this, with the release's tree and a number of seeds as its arguments.
"""

import json
import sys


def half_played(seed):
    from tests.core.test_properties import Command, Played, dump

    job = Played(seed)
    job.check_at_rest = lambda _: None
    for _ in range(job.random.randint(10, 80)):
        job.act(hostile=seed % 3)
    return {
        "record": dump(job.run).decode(),
        "time": job.time,
        "tasks": [(getattr(task, "visit", ""), getattr(task, "fork", "")) for task in job.tasks],
        "legs": job._legs_finished,
        "unanswered": job.unanswered,
        "commands": [(command.id, command.type) for command in job.of(Command)],
    }


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    sys.path += sys.argv[3:]  # For pytest, which its tests import.
    print(json.dumps([half_played(seed) for seed in range(int(sys.argv[2]))]))
