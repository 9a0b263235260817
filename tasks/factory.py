"""Making a Celery app, to send tasks with or to run them."""

from celery import Celery

import celeryconfig
from tasks.settings import Settings


def make_app(settings: Settings) -> Celery:
    app = Celery("stepchord", set_as_current=False)
    app.config_from_object(celeryconfig)
    app.conf.update(broker_url=settings.redis, result_backend=settings.redis)
    return app
