"""The inside of a handlers' process: it loads the plug-ins, and then runs one call after another.

Its first message to the worker says that it is ready. Each further message is the `Returned` of a
request.
"""

import json
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from types import MappingProxyType

import msgspec

from engine.pending_calls import Request
from engine.plugins.handler import Handler
from engine.plugins.loading import load_plugins
from engine.settings import PREFIX
from graph.copying import replace
from graph.job.inputs import Returned
from graph.names import quote, suggest
from recipes.plugin_results import FAILURES, cause_of, json_fault


def serve(descriptor: int, modules: Sequence[str]) -> None:
    handlers = load_plugins(modules).handlers
    with Connection(descriptor) as worker, suppress(EOFError, ConnectionError):
        worker.send_bytes(b"")
        while True:
            request = msgspec.json.decode(worker.recv_bytes(), type=Request)
            worker.send_bytes(msgspec.json.encode(_run(handlers, request)))


def _run(handlers: Mapping[str, Handler], request: Request) -> Returned:
    name, call = request
    subject = f"handler {quote(name)}"
    if name not in handlers:
        advice = suggest(name, handlers) or f"; install its plug-in, or name it in {PREFIX}PLUGINS"
        return Returned(call.key, error=f"this worker has no {subject}{advice}")
    try:
        data = handlers[name](replace(call, variables=MappingProxyType(call.variables)))
    except FAILURES as error:
        traceback.print_exc()
        return Returned(call.key, error=f"{subject} raised {cause_of(error)}")
    if fault := _result_fault(data):
        return Returned(call.key, error=f"{subject} returned {fault}")
    return Returned(call.key, json.loads(json.dumps(data)))  # Subclasses become plain.


def _result_fault(data: object) -> str:
    if not isinstance(data, dict | None):
        return f"a {type(data).__name__}; it must return a dict or None"
    if fault := json_fault(data):
        return f"what is not plain JSON: {fault}"
    return ""
