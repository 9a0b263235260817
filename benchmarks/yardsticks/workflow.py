"""DBOS: a workflow for each job, which publishes a command in a step and then awaits a message.

Its bridge is a process of its own, and hands replies over from a pool of threads. There are more
database connections than jobs, and Postgres wakes a waiting workflow by LISTEN and NOTIFY.
"""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

from dbos import DBOS, DBOSClient

from benchmarks.yardsticks.wire import Commander, replies

STATION = "dbos"
_THREADS = 20
_CONNECTIONS = 40

commander = Commander(STATION)


@DBOS.step()
def command(job: str, number: int) -> None:
    commander.send(job, number)


@DBOS.workflow(name="job")
def run_job(job: str) -> None:
    for number in range(sys.maxsize):
        command(job, number)
        if DBOS.recv(timeout_seconds=3600) == "end":
            return


def main(role: str, database: str) -> None:
    if role == "worker":
        DBOS(
            config={
                "name": "yardstick",
                "system_database_url": database,
                "sys_db_pool_size": _CONNECTIONS,
                "log_level": "WARNING",
            }
        )
        DBOS.launch()
        DBOS.register_queue("jobs", polling_interval_sec=1)
        print("ready", flush=True)
        threading.Event().wait()
    client = DBOSClient(system_database_url=database, system_database_pool_size=_THREADS)
    with ThreadPoolExecutor(_THREADS) as pool:
        for job, number, data in replies(STATION):
            if number < 0:
                client.enqueue(
                    {"workflow_name": "job", "queue_name": "jobs", "workflow_id": job}, job
                )
            else:
                pool.submit(client.send, job, data)


if __name__ == "__main__":
    main(*sys.argv[1:])
