"""How a worker gets back to Redis after an outage, and remembers the queues taken from it."""

import logging
from typing import Any

from celery.worker import consumer
from celery.worker.state import maybe_shutdown

from engine.log_limits import rate_limited_logger

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


class Consumer(consumer.Consumer):
    """Celery's consumer, made to reconnect every half second.

    Celery's own waits longer after each failed try, up to 30 s, and machines would stand meanwhile.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        # For as long as Redis is full, kombu logs a long traceback at each turn of its timer.
        rate_limited_logger("kombu.transport.redis").addFilter(_in_one_line)
        self.cancelled_queues: set[str] = set()
        """Those that `cancel_consumer` took away. `tasks.serving` does not add them again."""
        super().__init__(*arguments, **options)

    def cancel_task_queue(self, queue: Any) -> None:
        self.cancelled_queues.add(queue)
        super().cancel_task_queue(queue)

    def add_task_queue(self, queue: Any, *arguments: Any, **options: Any) -> Any:
        self.cancelled_queues.discard(queue)
        return super().add_task_queue(queue, *arguments, **options)

    def ensure_connected(self, conn: Any) -> Any:
        said = set()

        def tell(error: Exception, _interval: float) -> None:
            if str(error) not in said:
                log.warning("Redis is not available: %s", error)
            said.add(str(error))

        return conn.ensure_connection(
            tell, interval_start=_RETRY_SECONDS, interval_step=0, callback=maybe_shutdown
        )


def _in_one_line(record: logging.LogRecord) -> bool:
    if record.exc_info:
        record.msg, record.args = "%s: %s", (record.getMessage(), record.exc_info[1])
        record.exc_info = None
    return True
