"""Making a Celery app, to send tasks with or to run them."""

import os
from typing import Any
from urllib.parse import urlencode

from celery import Celery
from celery.signals import worker_process_init
from kombu.utils.url import parse_url

import celeryconfig
from engine.settings import ACCESS, Settings, urls


def make_app(settings: Settings) -> Celery:
    app = Celery("stepchord", set_as_current=False)
    app.config_from_object(celeryconfig)
    url = settings.redis
    app.conf.update(broker_url=url, result_backend=url)
    if urls.is_tls(url):
        # Flower reads no TLS options from a URL, and the backend would decode them twice.
        tls = parse_url(url)["ssl"]
        rest = {name: text for name, text in urls.query(url).items() if name not in tls}
        backend = f"{url.partition('?')[0]}?{urlencode(rest)}".removesuffix("?")
        app.conf.update(broker_use_ssl=tls, redis_backend_use_ssl=tls, result_backend=backend)
    return app


@worker_process_init.connect
def _hide_secrets(**_: Any) -> None:
    """Keep the servers' secrets from the processes that a worker starts for handlers.

    Only the environment that children inherit is changed. The worker's own `os.environ` keeps them.
    """
    for name in os.environ:
        if name.startswith(ACCESS):
            os.unsetenv(name)
