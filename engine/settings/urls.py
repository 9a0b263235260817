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
_SECONDS = r"(?!0*\.?0*$)[0-9]*\.?[0-9]+"
_REDIS_OPTIONS = {
    "db": "[0-9]+",
    "username": ".*",
    "password": ".*",
    "client_name": "[!-~]+",
    "socket_timeout": _SECONDS,
    "socket_connect_timeout": _SECONDS,
    "socket_keepalive": ".*",
    "health_check_interval": "[0-9]+",
}
"""The other options of a Redis URL, with the pattern of each one's value."""
_SENTINEL = "sentinel://"
_SENTINEL_PORT = 26379


def check(url: str, plain: str) -> str:
    """Return the URL, or raise ValueError.

    Its scheme must be `plain`, or that with an s for TLS.
    """
    if plain == "redis" and url.startswith(_SENTINEL):
        if not all(each.startswith(_SENTINEL) for each in _each_sentinel(url)):
            raise ValueError("must look like sentinel://a:26379;sentinel://b:26379")
        for each in _each_sentinel(url):
            check(each.replace(_SENTINEL, "rediss://", 1), plain)
        return url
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
        elif name not in (*FILES, *_REDIS_OPTIONS):
            raise ValueError(f"has an unknown option; it takes {', '.join(_REDIS_OPTIONS)}")
        elif not re.fullmatch(_REDIS_OPTIONS.get(name, ".*"), value, re.DOTALL):
            raise ValueError(f"has a value for {name} that cannot be used")
    in_path = urlsplit(url).path.strip("/")
    if in_path and int(query(url).get("db", in_path)) != int(in_path):
        raise ValueError("names two databases, in its path and as db; keep one")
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


def is_sentinel(url: str) -> bool:
    return url.startswith(_SENTINEL)


def public(url: str) -> str:
    """A completed URL without its credentials, which a Redis URL may also have in its query."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def joined(url: str, master: str = "", password: str = "") -> str:
    """One URL for Celery's list of Sentinels. Its query has them all, and the primary's name.

    As in Celery, the login and the database are the primary's. They are read from the first.
    """
    if not is_sentinel(url):
        return url
    listed = [urlsplit(each) for each in _each_sentinel(url)]
    hosts = [
        each.netloc.rpartition("@")[2] + ("" if each.port else f":{_SENTINEL_PORT}")
        for each in listed
    ]
    ours = {"sentinels": ",".join(hosts), "master": master, "sentinel_password": password}
    options = query(listed[0].geturl()) | {name: text for name, text in ours.items() if text}
    path = next((each.path for each in listed if each.path.strip("/")), "")
    return listed[0]._replace(path=path, query=urlencode(options, quote_via=quote)).geturl()


def for_celery(url: str) -> str:
    """A completed Redis URL as Celery's own transport takes it."""
    parts, options = urlsplit(url), query(url)
    who, at, host = parts.netloc.rpartition("@")
    tls = urlencode(
        {n: text for n, text in options.items() if n.startswith("ssl")}, quote_via=quote
    )
    hosts = options.get("sentinels", host).split(",")
    return ";".join(parts._replace(netloc=who + at + each, query=tls).geturl() for each in hosts)


def _each_sentinel(url: str) -> list[str]:
    return re.split(r"\s*;\s*(?=\w+://)", url.rstrip("; "))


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
    options = query(url) | dict(files)
    if parts.scheme == "rediss" or (is_sentinel(url) and options.keys() & FILES):
        options |= _VERIFIED
    if database := options.pop("db", parts.path.strip("/")):
        parts = parts._replace(path=f"/{int(database)}")
    options = {name: text for name, text in options.items() if name not in ("username", "password")}
    who = quote(user, safe="")
    if password := password or own_password:
        who += ":" + quote(password, safe="", errors="surrogateescape")
    host = parts.netloc.rpartition("@")[2]
    return parts._replace(
        netloc=f"{who}@{host}" if who else host, query=urlencode(options, quote_via=quote)
    ).geturl()
