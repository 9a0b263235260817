"""The URL of the archive. As with the other URLs, no error message quotes any of it."""

import re
from pathlib import Path
from urllib.parse import quote, unquote, urlencode, urlsplit

from engine.settings import urls
from store.archive.location import SQLITE, file_of

_POSTGRESQL = re.compile(r"postgres(?:ql)?(?:\+psycopg2?)?://")
_HOST = r"(?:[\w.%-]*|\[[0-9a-fA-F:.]+\])(?::\d{1,5})?"
_AFTER_THE_SCHEME = re.compile(rf"(?:[^/?#]*@)?{_HOST}(?:,{_HOST})*(?:/[^/?#@]*)?(?:\?[^#]*)?")


def check(url: str) -> str:
    """Return the URL in its usual spelling, or raise ValueError."""
    if file := file_of(url):
        if file in (Path(), Path(":memory:")) or "?" in url or "\0" in str(file):
            raise ValueError(
                "must name a file and no options, as in sqlite:////data/archive.sqlite"
            )
        return SQLITE + quote(str(file.absolute()), errors="surrogateescape")
    scheme = _POSTGRESQL.match(url)
    if scheme and _is_sound(usual := "postgresql://" + url[scheme.end() :]):
        return usual
    advice = ", with any / ? # of a password percent-encoded" if "@" in url else ""
    raise ValueError(
        f"must look like sqlite:////data/archive.sqlite or postgresql://user@host/database{advice}"
    )


def _is_sound(url: str) -> bool:
    try:
        in_query = "".join(urls.query(url))
    except ValueError:
        return False
    return bool(_AFTER_THE_SCHEME.fullmatch(url.partition("://")[2])) and "@" not in in_query


def check_password(prefix: str, url: str, password: str) -> None:
    """Raise ValueError unless the password goes with the URL. `prefix` begins both their names."""
    if password and not _POSTGRESQL.match(url):
        raise ValueError(f"{prefix}PASSWORD needs {prefix}URL to name a PostgreSQL server")
    if password and urls.login(url)[1]:
        raise ValueError(f"{prefix}PASSWORD is set, and {prefix}URL has a password too: keep one")


def completed(url: str, password: str) -> str:
    """The URL with its password in the one place where the archive's messages look to mask it."""
    if not _POSTGRESQL.match(url):
        return url
    parts, options = urlsplit(url), urls.query(url)
    who = quote(unquote(parts.username or ""), safe="")
    if password := password or urls.login(url)[1]:
        who += ":" + quote(password, safe="", errors="surrogateescape")
    options.pop("password", None)
    query = f"?{urlencode(options, quote_via=quote)}" if options else ""
    host = parts.netloc.rpartition("@")[2]
    return f"postgresql://{who}{'@' if who else ''}{host}{parts.path}{query}"
