"""The CloudEvents `source` of all that we send."""

from urllib.parse import quote


def source_of(station: str) -> str:
    return f"urn:stepchord:{quote(station, safe='')}"
