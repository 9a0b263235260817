"""How a role's log looks, and how those who start a role read its state from it."""

import logging

_FORMAT = "%(asctime)s %(levelname)s %(name)s: %(message)s"
_BEFORE_MESSAGE = r"^\S+ \S+ [A-Z]+ \S+: "

READY = _BEFORE_MESSAGE + r"ready\b"
STANDING_BY = _BEFORE_MESSAGE + r"standing by\b"
WAITING = _BEFORE_MESSAGE + r"waiting\b"


def log_to_stderr() -> None:
    logging.basicConfig(level=logging.INFO, format=_FORMAT)
    logging.captureWarnings(True)
