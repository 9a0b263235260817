"""The health checks of a role on this host.

*Live* fails only where a restart would help. Roles reconnect by themselves, so it passes while a
server is away. *Ready* also needs the servers that the role uses.
"""

import os
import ssl
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit
from uuid import uuid4

from redis import RedisError

from bridges.gateway import health as gateway_health
from bridges.mqtt.link import Link, LinkLost
from engine.settings import Settings
from stepchord.flower.address import flower_url
from stepchord.processes.roles import BRIDGES
from store.monitoring import presence
from store.monitoring.presence import Presence
from store.redis.connection import connect
from store.redis.format import NewerFormat
from store.redis.server import TIMEOUT_SECONDS

_DOING = {"": "is working", presence.LEASE: "stands by", presence.START: "cannot begin its work"}


@dataclass(frozen=True, slots=True)
class Finding:
    live: bool
    ready: bool
    text: str


def probe(settings: Settings, role: str, pid: int | None, *, servers: bool) -> Finding:
    """Check a role.

    Without `servers` it does not try the servers, and only `live` is meaningful.
    """
    if role == "gateway":
        return Finding(*gateway_health.look(settings, pid))
    try:
        found = _flower(settings) if role == "flower" else _heartbeat(settings, role, pid)
        if servers and found.live and role in BRIDGES:
            # Under the bridge's own client id, this would end the bridge's session.
            Link(settings.mqtt, f"stepchord-health-{uuid4().hex}", session=False).close()
        if servers and found.live and role == "flower":
            with connect(settings.redis) as redis:
                redis.ping()
    except (RedisError, NewerFormat) as error:
        return Finding(True, False, f"Redis cannot be used, and a restart would not help: {error}")
    except LinkLost as error:
        return Finding(True, False, str(error))
    return found


def _heartbeat(settings: Settings, role: str, pid: int | None) -> Finding:
    this_check = Presence("health", waits_for=presence.START)
    with connect(settings.redis) as redis:
        here = [
            each
            for each in presence.recent(redis)
            if (each.role, each.host) == (role, this_check.host) and pid in (None, each.pid)
        ]
        if not here:
            # A full or read-only Redis takes no heartbeat, which is not the role's fault.
            presence.announce(redis, this_check)
            presence.withdraw(redis, this_check)
            return Finding(False, False, f"{role} has no heartbeat from {this_check.host}")
    best = min(here, key=lambda each: list(_DOING).index(each.waits_for))
    text = f"{role} (pid {best.pid}) {_DOING[best.waits_for]}"
    return Finding(True, best.waits_for != presence.START, text)


def _flower(settings: Settings) -> Finding:
    url = urlsplit(f"{flower_url(settings, os.environ)}/healthcheck")
    try:
        with closing(_connection(url.scheme, url.netloc)) as connection:
            connection.request("GET", url.path)
            status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        return Finding(False, False, f"flower does not answer at {url.netloc}: {error}")
    return Finding(status == 200, status == 200, f"flower answers {status} at {url.netloc}")


def _connection(scheme: str, address: str) -> HTTPConnection:
    if scheme == "http":
        return HTTPConnection(address, timeout=TIMEOUT_SECONDS)
    # Flower's certificate names its public host, not this address, and we send nothing secret.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return HTTPSConnection(address, timeout=TIMEOUT_SECONDS, context=context)
