"""Keeping an error that goes on for long from filling the log."""

import logging
import time
from collections import Counter

_TIMES = 3
_SECONDS = 60


class RepeatLimit(logging.Filter):
    """A log filter that lets the same line through only a few times a minute."""

    def __init__(self) -> None:
        super().__init__()
        self._said: Counter[str] = Counter()
        self._since = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        if (now := time.monotonic()) - self._since > _SECONDS:
            self._said, self._since = Counter(), now
        line = record.getMessage()
        self._said[line] += 1
        return self._said[line] <= _TIMES


def rate_limited_logger(name: str) -> logging.Logger:
    """A logger for code that tries something again and again, and may fail each time."""
    logger = logging.getLogger(name)
    logger.addFilter(RepeatLimit())
    return logger
