"""The URL of a server, which carries all that a client needs: user, password and TLS files.

The names in the query are redis-py's, for MQTT too. A URL may hold a password, even in a part
where its writer did not mean it to be, so no message here quotes any of it.
"""

import re
from collections.abc import Mapping
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

CA, CERT, KEY = FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")

_VERIFIED = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
"""Said aloud to Redis's clients: without it, kombu verifies nothing."""


def check(url: str, plain: str) -> str:
    """Gives `url`, whose scheme is `plain` or that with an s, or raises `ValueError`."""
    if not _is_sound(url, plain):
        advice = ", with any / ? # of a password percent-encoded" if "@" in url else ""
        raise ValueError(f"must look like {plain}://host:port or {plain}s://host:port{advice}")
    for name, value in query(url).items():
        if name.startswith("ssl") and not is_tls(url):
            raise ValueError(f"has TLS options, so it must start with {plain}s://")
        if name in _VERIFIED:
            if value.lower().removeprefix("cert_") != _VERIFIED[name]:
                raise ValueError("cannot switch verification off; name the server's CA instead")
        elif name not in FILES and (plain == "mqtt" or name.startswith("ssl")):
            raise ValueError(f"has an unknown option; those for TLS are {', '.join(FILES)}")
    return url


def _is_sound(url: str, plain: str) -> bool:
    """A bare / ? or # in a password ends the host there, and shows the rest as something else."""
    try:
        parts = urlsplit(url)
        return bool(
            url.startswith((f"{plain}://", f"{plain}s://"))
            and parts.hostname
            and parts.port != 0
            and re.fullmatch(r"/?\d*/?" if plain == "redis" else "/?", parts.path)
            and "@" not in "".join(query(url))
            and "#" not in url
        )
    except ValueError:
        return False


def is_tls(url: str) -> bool:
    return url.startswith(("rediss://", "mqtts://"))


def query(url: str) -> dict[str, str]:
    return dict(parse_qsl(urlsplit(url).query, keep_blank_values=True))


def login(url: str) -> tuple[str, str]:
    """User and password, which redis-py also takes from the query."""
    parts, options = urlsplit(url), query(url)
    user = unquote(parts.username or "") or options.get("username", "")
    password = unquote(parts.password or "", errors="surrogateescape")
    return user, password or options.get("password", "")


def completed(url: str, password: str, files: Mapping[str, str]) -> str:
    """With these in it, in the one spelling that every client reads alike, and knows to mask."""
    parts, (user, own_password) = urlsplit(url), login(url)
    options = query(url) | dict(files) | (_VERIFIED if parts.scheme == "rediss" else {})
    options = {name: text for name, text in options.items() if name not in ("username", "password")}
    who = quote(user, safe="")
    if password := password or own_password:
        who += ":" + quote(password, safe="", errors="surrogateescape")
    host = parts.netloc.rpartition("@")[2]
    return parts._replace(
        netloc=f"{who}@{host}" if who else host, query=urlencode(options, quote_via=quote)
    ).geturl()
