"""Starting a worker, or beat together with a small worker of its own that runs the sweeps."""

import gc
import logging
import os
import socket
import warnings
from collections.abc import Sequence
from typing import Any

from celery.beat import EmbeddedService
from celery.exceptions import SecurityWarning
from celery.signals import setup_logging

from engine.celery import names
from engine.plugins.loading import PluginError, load_plugins
from engine.settings import Settings
from tasks.app import app

log = logging.getLogger(__name__)


def run_worker(settings: Settings, stations: Sequence[str], concurrency: int) -> int:
    """Run a worker until it is stopped, and return its exit status.

    Tasks never wait, so a `concurrency` of 1 is fastest. A higher one only serves to use more
    cores.
    """
    try:
        load_plugins(settings.plugins)
    except PluginError as error:
        log.error("%s", error)
        return 2
    return _run(
        "worker",
        queues=[names.station_queue(station) for station in stations] or [names.IDLE_QUEUE],
        pool_cls="solo" if concurrency == 1 else "prefork",
        concurrency=concurrency,
    )


def run_beat() -> int:
    app.loader.import_default_modules()  # They may add entries to the schedule.
    app.finalize()
    clock: Any = EmbeddedService(app, thread=True, scheduler_cls=app.conf.beat_scheduler)
    clock.start()
    return _run("sweeper", queues=[names.SWEEP_QUEUE], pool_cls="solo", concurrency=1)


def _run(role: str, **options: Any) -> int:
    setup_logging.connect(_keep_our_logging)
    logging.getLogger("celery").setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", category=SecurityWarning)  # We say it in one line.
    if os.geteuid() == 0:
        log.warning("running as root; a plant should run as a user of its own")
    worker = app.Worker(
        hostname=f"{role}-{os.getpid()}@{socket.gethostname()}",
        quiet=True,
        without_mingle=True,
        without_gossip=True,
        redirect_stdouts=False,
        **options,
    )
    # Celery warns so at each loss of Redis, about tasks that are acknowledged late. Ours are not.
    warnings.filterwarnings("ignore", r"\s*In Celery 5\.1 we introduced")
    gc.freeze()  # A full garbage collection of all that is imported would delay a step.
    worker.start()
    return int(worker.exitcode or 0)


def _keep_our_logging(**_: Any) -> None:
    """Do nothing. Celery leaves our logging alone as long as this signal has a receiver."""
