"""The URL of a server, which carries all that a client needs: user, password and TLS files.

The options in its query have redis-py's names, for MQTT too. A mistyped URL can have its password
in any part, so no error message here quotes any of it.
"""

import re
from collections.abc import Mapping
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

CA, CERT, KEY = FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")

_VERIFIED = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
"""These are always added to a TLS URL for Redis. Without them, kombu verifies nothing."""


def check(url: str, plain: str) -> str:
    """Return the URL, or raise ValueError.

    Its scheme must be `plain`, or that with an s for TLS.
    """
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
    """Whether a URL has the form that we expect.

    A password with an unencoded / ? or # fails here: the host would end at that sign, and the rest
    of the password would be shown as a path or a query.
    """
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
    """The user and the password in a URL. redis-py also takes them from the query, so we do too."""
    parts, options = urlsplit(url), query(url)
    user = unquote(parts.username or "") or options.get("username", "")
    password = unquote(parts.password or "", errors="surrogateescape")
    return user, password or options.get("password", "")


def completed(url: str, password: str, files: Mapping[str, str]) -> str:
    """Return the URL with this password and these TLS files in it.

    It is spelled in the one way that every client reads alike, and masks in its logs.
    """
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
