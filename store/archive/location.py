"""Where an archive is. This imports no database library, so any process can afford it."""

from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

SQLITE = "sqlite:///"


class ArchiveError(Exception):
    """The archive cannot be used now. The message says why, and has no password in it."""


def default_url(data_dir: Path) -> str:
    """The archive that `stepchord up` keeps when no other is named."""
    return SQLITE + quote(str(data_dir.absolute() / "archive.sqlite"), errors="surrogateescape")


def file_of(url: str) -> Path | None:
    """The file of a SQLite archive, or None if the archive is on a server."""
    if not url.startswith(SQLITE):
        return None
    return Path(unquote(url.removeprefix(SQLITE), errors="surrogateescape"))


def public(url: str) -> str:
    """The URL without its login and its options."""
    if file_of(url):
        return url
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
