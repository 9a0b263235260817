"""The events that a worker sends about itself, such as the heartbeat that Flower shows."""

from typing import Any

from celery.app import events
from celery.events.dispatcher import EventDispatcher


class Dispatcher(EventDispatcher):
    """It tries to send each event once.

    Celery would try a heartbeat for as long as Redis is away. It does so in the worker's main loop,
    which then could not see that it has been told to end.
    """

    def send(self, type: str, *arguments: Any, **fields: Any) -> Any:
        fields["retry"] = False
        return super().send(type, *arguments, **fields)


class Events(events.Events):
    dispatcher_cls = f"{__name__}:Dispatcher"
