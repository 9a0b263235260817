"""Making a Celery app, to send tasks with or to run them."""

import os
from typing import Any

from celery import Celery
from celery.signals import worker_process_init

import celeryconfig
from engine.celery import transport
from engine.settings import ACCESS, Settings, urls


def make_app(settings: Settings) -> Celery:
    app = Celery("stepchord", set_as_current=False)
    app.config_from_object(celeryconfig)
    server = {transport.SERVER: transport.name_server(settings.redis)}
    app.conf.update(
        broker_url=urls.public(settings.redis)
        .replace("sentinel://", "redis://")
        .replace("rediss://", "redis://"),
        broker_transport=f"{transport.__name__}:Transport",
        broker_transport_options=celeryconfig.broker_transport_options | server,
        result_backend=f"{transport.__name__}:Backend",
    )
    return app


@worker_process_init.connect
def _hide_secrets(**_: Any) -> None:
    """Keep the servers' secrets from the processes that a worker starts for handlers.

    Only the environment that children inherit is changed. The worker's own `os.environ` keeps them.
    """
    for name in os.environ:
        if name.startswith(ACCESS):
            os.unsetenv(name)
