"""Flower for our Celery app, on loopback only: by default it has no login."""

import asyncio
import logging
import os
import signal

from flower.app import Flower, rewrite_handler
from flower.command import apply_env_options, extract_settings
from flower.urls import settings as web_settings
from tornado.ioloop import IOLoop
from tornado.options import options

from stepchord.processes.child import StartError
from stepchord.servers.ports import LOOPBACK
from tasks.app import app, engine
from tasks.settings import Settings

log = logging.getLogger(__name__)


def run_flower(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT. Flower's own `FLOWER_*` variables apply, for a login say."""
    apply_env_options()
    options.address = LOOPBACK
    options.read_only = options.read_only or settings.flower_read_only
    options.basic_auth = [*settings.flower_login, *(options.basic_auth or ())]
    options.port = settings.flower_port
    # Workers send events already; the broadcast would make the sweeper send them too.
    options.enable_events = False
    extract_settings()
    logging.getLogger("tornado.access").setLevel(logging.ERROR)

    asyncio.set_event_loop(asyncio.new_event_loop())
    flower = Flower(capp=app, options=options, io_loop=IOLoop.current(), **web_settings)
    from stepchord.console import routes

    flower.engine = engine()
    prefix = options.url_prefix
    flower.add_handlers(".*", [rewrite_handler(r, prefix) if prefix else r for r in routes()])
    try:
        flower.start_http_server()
    except OSError as error:
        raise StartError(
            f"Flower cannot listen on port {settings.flower_port} ({error.strerror}): "
            "set STEPCHORD_FLOWER_PORT to a free one"
        ) from None
    # Flower holds nothing worth saving, and its threads can wait for ever on a Redis that is gone.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    flower.io_loop.add_callback(log.info, "ready: http://%s:%d", LOOPBACK, settings.flower_port)
    flower.start()
