"""Putting a job's tasks into the trace of its order.

Each task has the order's `traceparent` as a header, where a worker's OpenTelemetry instrumentation
looks for it. Instrumentation in the sender replaces that header with one for a span of its own. So
where that may be listening, the order's trace is also made the current one while a task is sent.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from celery.signals import before_task_publish

from graph.job.run import Run

_HEADERS = ("traceparent", "tracestate")


def headers(run: Run) -> dict[str, str]:
    return {name: text for name, text in run.order.trace.items() if name in _HEADERS}


@contextmanager
def in_trace_of(run: Run) -> Iterator[None]:
    """An order without a trace gets none, as the current one may be that of another job."""
    if not (before_task_publish.has_listeners() and "opentelemetry.trace" in sys.modules):
        yield
        return
    context = import_module("opentelemetry.context")
    w3c = import_module("opentelemetry.trace.propagation.tracecontext")
    token = context.attach(w3c.TraceContextTextMapPropagator().extract(headers(run)))
    try:
        yield
    finally:
        context.detach(token)
