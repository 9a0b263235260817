"""Flower's web application with our handlers in it, and the process that serves it."""

import asyncio
import logging
import os
import signal
from typing import Any

from flower.app import Flower, rewrite_handler
from flower.command import apply_env_options, extract_settings
from flower.urls import settings as web_settings
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.options import options as flower_options
from tornado.routing import Rule

from engine.apply import Engine
from engine.settings import PREFIX, Settings
from graph.names import fold
from stepchord.flower.access import user_of
from stepchord.flower.address import flower_url, is_loopback
from stepchord.flower.handlers import WrongHost, in_place_of
from stepchord.flower.listener import Listener
from stepchord.flower.reconciler import Reconciler
from stepchord.flower.redaction import RedactingInspector, redacted
from stepchord.processes.child import StartError

log = logging.getLogger(__name__)


class Server(Flower):  # type: ignore[misc]
    def __init__(self, engine: Engine, options: Any) -> None:
        from stepchord.console import routes

        loop = IOLoop.current()
        events = Listener(engine.app, loop, options)
        super().__init__(options, engine.app, events, loop, **web_settings)
        self.engine = engine
        self.reconciler = Reconciler(engine.db, events.state)
        self.inspector = RedactingInspector(loop, engine.app, options.inspect_timeout / 1000)
        self.broker_uri = redacted(engine.settings.redis)
        self.wildcard_router.rules = [
            Rule(rule.matcher, in_place_of(rule.target), rule.target_kwargs, rule.name)
            for rule in self.wildcard_router.rules
        ]
        prefix = options.url_prefix
        self.add_handlers(".*", [rewrite_handler(r, prefix) if prefix else r for r in routes()])

    def find_handler(self, request: HTTPServerRequest, **kwargs: Any) -> Any:
        """Unless a login is set, serve only requests that name a loopback host.

        Otherwise any web site could read and control the plant, by pointing its own name at
        loopback.
        """
        if _has_login(self.options) or is_loopback(request.host_name):
            return super().find_handler(request, **kwargs)
        return self.get_handler_delegate(request, WrongHost)

    def start(self) -> None:
        self.io_loop.add_callback(self.reconciler.run)
        super().start()


def run_flower(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT."""
    options = _configure(settings)
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    logging.getLogger("kombu").setLevel(logging.WARNING)
    asyncio.set_event_loop(asyncio.new_event_loop())
    server = Server(Engine(settings), options)
    try:
        server.start_http_server()
    except OSError as error:
        raise StartError(
            f"Flower cannot listen on {options.address} port {options.port} ({error.strerror}): "
            f"set {PREFIX}FLOWER_PORT to a free one, at an address of this machine"
        ) from None
    # Flower has nothing worth saving, and its threads can wait for ever on a Redis that is gone.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    server.io_loop.add_callback(log.info, "ready: %s", flower_url(settings, os.environ))
    server.start()


def _configure(settings: Settings) -> Any:
    """Flower's options: our defaults, then its `FLOWER_*` variables, then those that we fix."""
    options = flower_options
    options.max_tasks = 20_000
    options.purge_offline_workers = 3600  # A worker has a new name after each restart.
    try:
        apply_env_options()
    except ValueError as error:
        raise StartError(f"a FLOWER_* variable cannot be used: {error}") from None
    options.address = settings.flower_address
    options.port = settings.flower_port
    options.unix_socket = ""
    options.debug = False  # Its error pages show the configuration.
    options.read_only = options.read_only or settings.flower_read_only
    logins = [*settings.flower_login, *(each for each in settings.flower_operators if ":" in each)]
    options.basic_auth = [*logins, *filter(None, options.basic_auth or ())]
    _require_logins(settings.flower_operators, options)
    if not (_has_login(options) or is_loopback(options.address)):
        raise StartError(
            f"Flower will not listen on {options.address} without a login: "
            f"set {PREFIX}FLOWER_LOGIN to user:password"
        )
    extract_settings()
    return options


def _require_logins(operators: tuple[str, ...], options: Any) -> None:
    """A misspelt name would leave the operator who was meant with every right."""
    known = {fold(user_of(login)) for login in options.basic_auth}
    for place, entry in enumerate(() if options.auth else operators, 1):
        if fold(user_of(entry)) not in known:  # It is not shown, since it may be a password.
            raise StartError(
                f"entry {place} of {PREFIX}FLOWER_OPERATORS is nobody's login: give a user of "
                f"{PREFIX}FLOWER_LOGIN, or user:password"
            )


def _has_login(options: Any) -> bool:
    return bool(options.basic_auth or options.auth)
