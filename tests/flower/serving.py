"""Flower with our handlers, on a thread of this process."""

import asyncio
import os
import threading
from concurrent.futures import Future
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from flower.options import options as flower_options
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from stepchord.flower import server as serving
from tests.flower.support import Client


@pytest.fixture
def options(monkeypatch):
    """A copy of Flower's, which the server reads at each request."""
    for name in [name for name in os.environ if name.startswith("FLOWER_")]:
        monkeypatch.delenv(name)
    copy = SimpleNamespace(**{k.replace("-", "_"): v for k, v in flower_options.as_dict().items()})
    copy._options = flower_options._options
    monkeypatch.setattr(serving, "flower_options", copy)
    monkeypatch.setattr("flower.command.options", copy)
    monkeypatch.setattr(serving, "extract_settings", lambda: None)
    return copy


@contextmanager
def served(engine, options):
    started, done = Future(), Future()

    async def serve():
        http = HTTPServer(serving.Server(engine, options))
        http.add_sockets(sockets := bind_sockets(0, "127.0.0.1"))
        started.set_result(sockets[0].getsockname()[1])
        await asyncio.wrap_future(done)
        http.stop()

    thread = threading.Thread(target=asyncio.run, args=[serve()], daemon=True)
    thread.start()
    yield Client(started.result(20))
    done.set_result(None)
    thread.join()
