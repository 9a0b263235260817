"""Keeps the credentials of Redis out of what Flower shows."""

import re
from typing import Any

from flower.inspector import Inspector

_URL = re.compile(r"(rediss?://)(?:[^/?#]*@)?([^?#]*).*", re.DOTALL)


def redacted(value: Any) -> Any:
    """Each Redis URL in it loses its user, and its query, which may hold a password too."""
    if isinstance(value, dict):
        return {key: redacted(each) for key, each in value.items()}
    if isinstance(value, list):
        return [redacted(each) for each in value]
    return _URL.sub(r"\1\2", value) if isinstance(value, str) else value


class RedactingInspector(Inspector):  # type: ignore[misc]
    """All that Flower knows of a worker's configuration passes through here."""

    def _on_update(self, workername: str, method: str, response: Any) -> None:
        super()._on_update(workername, method, redacted(response))
