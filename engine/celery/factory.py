"""Making a Celery app, to send tasks with or to run them."""

import os
from contextlib import nullcontext
from typing import Any

from celery import Celery
from celery.signals import worker_process_init

import celeryconfig
from engine.celery import commit, events, routes, transport
from engine.settings import ACCESS, Settings, urls


class App(Celery):
    """Celery's app, made to send into a commit while one is open. See `engine.celery.commit`."""

    def producer_or_acquire(self, producer: Any = None) -> Any:
        if commit.current():
            return nullcontext(commit.producer())
        return super().producer_or_acquire(producer)

    @property
    def current_worker_task(self) -> Any:
        """A commit's tasks have no parent. The task that is running may be that of another job."""
        return None if commit.current() else super().current_worker_task


def make_app(settings: Settings) -> Celery:
    app = App("stepchord", set_as_current=False, amqp=routes.AMQP, events=events.Events)
    app.config_from_object(celeryconfig)
    server = {transport.SERVER: transport.name_server(settings.redis)}
    app.conf.update(
        broker_url=_shown_url(settings.redis),
        broker_transport=f"{transport.__name__}:Transport",
        broker_transport_options=celeryconfig.broker_transport_options | server,
        result_backend=f"{transport.__name__}:Backend",
    )
    commit.send_with(app)
    return app


def _shown_url(url: str) -> str:
    """The broker's URL as monitors show it. Nothing connects by it.

    Without the option, kombu would warn that certificates are not verified, which they are.
    """
    shown = urls.public(url).replace("sentinel://", "redis://")
    return f"{shown}?ssl_cert_reqs=required" if urls.is_tls(url) else shown


@worker_process_init.connect
def _hide_secrets(**_: Any) -> None:
    """Keep the servers' secrets from the processes that a worker starts for handlers.

    Only the environment that children inherit is changed. The worker's own `os.environ` keeps them.
    """
    for name in os.environ:
        if name.startswith(ACCESS):
            os.unsetenv(name)
