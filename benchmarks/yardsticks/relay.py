"""Bare Celery: a reply, one task, a command. It stores nothing, and its worker is one process.

It is set up to be fast. It keeps no results, and its worker runs tasks in its own thread, without
gossip. It has our transport settings, so a task that its worker has taken is not kept in Redis.
Unlike us, it then has nothing from which to send a lost one again.
"""

import os
import sys

from celery import Celery

import celeryconfig
from benchmarks.yardsticks.wire import Commander, replies

STATION = "relay"


def main(role: str) -> None:
    app = Celery("relay", broker=os.environ["STEPCHORD_REDIS_URL"])
    app.conf.update(task_ignore_result=True, task_default_queue=STATION)
    app.conf.broker_transport_options = celeryconfig.broker_transport_options
    commander = Commander(STATION)

    @app.task(name="relay.step")
    def step(job: str, number: int, data: object) -> None:
        commander.send(job, number)

    if role == "worker":
        options = {"quiet": True, "without_mingle": True, "without_gossip": True}
        app.Worker(hostname=STATION, pool_cls="solo", **options).start()
    else:
        for job, number, data in replies(STATION):
            step.delay(job, number + 1, data)


if __name__ == "__main__":
    main(*sys.argv[1:])
