"""Our changes to Flower's own handlers: most gain our access control, and a few are replaced."""

import asyncio
import os
from typing import Any

import prometheus_client
from flower.api import control, tasks
from flower.utils import strtobool
from flower.views import BaseHandler, monitor
from flower.views.tasks import TasksDataTable
from redis import RedisError
from tornado.web import HTTPError, RequestHandler

from engine import revoking
from engine.celery import names
from engine.settings import PREFIX
from graph.names import quote
from stepchord.flower.access import Guarded, Page
from stepchord.flower.metrics import PlantCollector
from stepchord.flower.queues import Queues


class FlowerGuard(Guarded):
    """A base class put before each of Flower's handlers. They enforce read-only mode themselves."""

    unauthenticated_api = True
    """Flower's API may be used without a login, as we then serve only this machine."""

    @property
    def needs_token(self) -> bool:
        """Whether the request must carry the XSRF token.

        `FLOWER_UNAUTHENTICATED_API` spares scripts the token, but never a browser. A browser is
        known by the origin that it names in every POST.
        """
        from_browser = any(name in self.request.headers for name in ("Origin", "Sec-Fetch-Site"))
        return from_browser or not strtobool(os.environ.get("FLOWER_UNAUTHENTICATED_API") or "no")

    def prepare(self) -> Any:
        # Flower's table of tasks is read by a POST.
        if self.request.method not in ("GET", "HEAD") and not isinstance(self, TasksDataTable):
            self.require_engineer("use Flower's controls")
        return super().prepare()

    def render(self, template_name: str, **values: Any) -> Any:
        """Leave the controls out of the pages that an operator sees."""
        if "read_only" in values:
            values["read_only"] |= not self.is_engineer
        return super().render(template_name, **values)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        if status_code == 401:  # Its API would not say how to log in.
            self.set_header("WWW-Authenticate", 'Basic realm="flower"')
        super().write_error(status_code, **kwargs)

    def get_broker(self) -> Queues:
        return Queues(self.application.engine.db.redis)

    def get_active_queue_names(self) -> list[str]:
        """The queue of every station. Flower's own list has only those from when it started."""
        return [names.station_queue(name) for name in self.application.reconciler.stations]


class Revoke(FlowerGuard, Page):
    """Revoke and Terminate both hold the job, because a parked step has no process to signal."""

    async def post(self, task_id: str) -> None:
        try:
            applied = await asyncio.to_thread(revoking.revoke, self.engine, task_id, self.operator)
        except RedisError:
            raise HTTPError(503, "Redis does not answer, so the job may not be held") from None
        if refused := applied.refused:
            raise HTTPError(409 if applied.run else 404, "%s", refused.message)
        assert applied.run
        self.write({"message": f"Job {quote(applied.run.order.job_id)} is held"})


class Metrics(Page):
    async def get(self) -> None:
        self.application.purge_offline_worker_metrics()
        plant = PlantCollector(self.engine.db)
        ours = await asyncio.to_thread(prometheus_client.generate_latest, plant)
        self.set_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
        self.write(prometheus_client.generate_latest() + ours)


class NoSending(Page):
    def post(self, *_: str) -> None:
        raise HTTPError(403, "Tasks cannot be sent or aborted from here: they belong to jobs")


class WrongHost(RequestHandler):
    """The answer to a request for a host name other than loopback, when no login is set."""

    def check_xsrf_cookie(self) -> None:
        """No check is needed, because every request is refused."""

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish(f"Open this as localhost, or set {PREFIX}FLOWER_LOGIN to use another name")


_REPLACED = {
    control.TaskRevoke: Revoke,
    monitor.Metrics: Metrics,
    tasks.TaskApply: NoSending,
    tasks.TaskAsyncApply: NoSending,
    tasks.TaskSend: NoSending,
    tasks.TaskAbort: NoSending,
}


def in_place_of(handler: Any) -> Any:
    """The handler class to serve instead of one of Flower's."""
    if handler in _REPLACED:
        return _REPLACED[handler]
    if not issubclass(handler, BaseHandler):
        return handler
    return type(handler.__name__, (FlowerGuard, handler), {})
