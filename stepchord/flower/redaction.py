"""Keeps the credentials of Redis out of what Flower shows."""

import re
from typing import Any

from flower.inspector import Inspector

_URL = re.compile(r"((?:rediss?|sentinel)://)(?:[^/?#]*@)?([^?#]*).*", re.DOTALL)


def redacted(value: Any) -> Any:
    """Return the value without the login and the query of any Redis URL.

    Both can have a password.
    """
    if isinstance(value, dict):
        return {key: redacted(each) for key, each in value.items()}
    if isinstance(value, list):
        return [redacted(each) for each in value]
    return _URL.sub(r"\1\2", value) if isinstance(value, str) else value


class RedactingInspector(Inspector):  # type: ignore[misc]
    """All that Flower knows of a worker's configuration passes through here."""

    def _on_update(self, workername: str, method: str, response: Any) -> None:
        super()._on_update(workername, method, redacted(response))
