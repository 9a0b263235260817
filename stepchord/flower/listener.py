"""The thread that hears Celery's events."""

import logging
import time
from typing import Any

from celery import Celery
from celery.events.receiver import EventReceiver
from flower.events import Events
from tornado.ioloop import IOLoop

from stepchord.flower.state import Steps

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1
_SILENCE_SECONDS = 15
"""Workers send a heartbeat every two seconds. Silence may mean a connection that died unseen."""


class Listener(Events):  # type: ignore[misc]
    """Flower's event listener, made to reconnect every second.

    Its own pause doubles without limit.
    """

    state: Steps

    def __init__(self, app: Celery, loop: IOLoop, options: Any) -> None:
        limits = {
            "max_tasks_in_memory": options.max_tasks,
            "max_workers_in_memory": options.max_workers,
        }
        # Task events leave in our commits. Flower's broadcast would add the workers' own.
        super().__init__(app, loop, enable_events=False, **limits)
        self.state = Steps(**limits)

    def run(self) -> None:
        lost = False
        while True:
            try:
                with self.capp.connection() as connection:
                    connection.ensure_connection(max_retries=0)
                    receiver: Any = EventReceiver(connection, {"*": self.on_event}, app=self.capp)
                    receiver.connect_max_retries = 0
                    lost = False
                    receiver.capture(timeout=_SILENCE_SECONDS, wakeup=True)
            except TimeoutError:
                pass
            except Exception as error:
                if not lost:
                    log.warning("hears no events until Redis is back: %s", error)
                lost = True
                time.sleep(_RETRY_SECONDS)
