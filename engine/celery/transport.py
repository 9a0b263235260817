"""Celery's Redis transport and result backend, connected through the process's `Server`.

So they follow a failover together with our own connections, and Celery's settings, which its
monitors show, need no password.
"""

import hashlib
from typing import Any

from celery.backends.redis import RedisBackend
from kombu.transport import redis as kombu_redis

from store.redis.server import Server, server_at

SERVER = "stepchord_server"
"""The transport option that names the server."""

_servers: dict[str, Server] = {}


def name_server(url: str) -> str:
    """A name for a server that may be shown, and by which the classes below find it."""
    name = hashlib.sha256(f"{id(_servers)} {url}".encode()).hexdigest()[:8]
    _servers[name] = server_at(url)
    return name


class Channel(kombu_redis.Channel):
    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        client: Any = self.connection.client
        options = _servers[client.transport_options[SERVER]].options
        self.connection_class = options["connection_class"]
        theirs = super()._connparams(asynchronous)  # type: ignore[misc]
        # kombu wraps the class, to learn when a connection of its event loop ends.
        return (
            {"health_check_interval": 0}
            | options
            | {"connection_class": theirs["connection_class"]}
        )


class Transport(kombu_redis.Transport):
    Channel = Channel


class Backend(RedisBackend):
    app: Any

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.connparams = _servers[self.app.conf.broker_transport_options[SERVER]].options
