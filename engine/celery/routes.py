"""Which queue a task goes to: the first of `task_routes` that has an answer, else its station's."""

from typing import Any

from celery.app import amqp, routes

from engine.celery import names
from engine.log_limits import rate_limited_logger

log = rate_limited_logger(__name__)


def to_station(name: str, args: Any, kwargs: Any, options: Any, **_: Any) -> dict[str, str] | None:
    """The last of the routes."""
    if name in (names.STEP, names.CONVERGE, names.CALL) and "station" in kwargs:
        return {"queue": names.station_queue(kwargs["station"])}
    return None


class _Router(routes.Router):
    def query_router(self, router: Any, task: Any, *arguments: Any, **options: Any) -> Any:
        """Pass over a route that raises. Its error would otherwise abort the job."""
        try:
            return super().query_router(router, task, *arguments, **options)
        except Exception as error:
            log.error("one of task_routes failed for %s, and is passed over: %r", task, error)
            return None


class AMQP(amqp.AMQP):
    """Celery's sending side. It ends with our route, whatever `task_routes` has been set to."""

    def Router(self, queues: Any = None, create_missing: Any = None) -> Any:
        theirs: Any = super().Router(queues, create_missing)
        return _Router([*theirs.routes, to_station], theirs.queues, theirs.create_missing, self.app)
