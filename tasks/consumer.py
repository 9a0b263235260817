"""A worker's hold on Redis."""

import logging
from typing import Any

from celery.worker import consumer
from celery.worker.state import maybe_shutdown

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


class Consumer(consumer.Consumer):
    """Celery's own waits ever longer between tries, up to 30 s, while machines stand."""

    def ensure_connected(self, conn: Any) -> Any:
        said = set()

        def tell(error: Exception, _interval: float) -> None:
            if str(error) not in said:
                log.warning("Redis is not available: %s", error)
            said.add(str(error))

        return conn.ensure_connection(
            tell, interval_start=_RETRY_SECONDS, interval_step=0, callback=maybe_shutdown
        )
