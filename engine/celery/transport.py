"""Celery's Redis transport and result backend, connected through the process's `Server`.

So they follow a failover together with our own connections, and Celery's settings, which its
monitors show, need no password.
"""

import hashlib
from typing import Any

from celery.backends.redis import RedisBackend
from kombu.transport import redis as kombu_redis

from engine.celery import commit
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
        self.connection_class = self.connection_class_ssl = options["connection_class"]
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
    """While a commit is open, it writes into that, and neither reads nor waits for results."""

    app: Any
    expires: int
    chord_expires: int

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.connparams = _servers[self.app.conf.broker_transport_options[SERVER]].options

    def get(self, key: Any) -> Any:
        return None if commit.current() else super().get(key)

    def set(self, key: Any, value: Any, expires: int | None = None, **policy: Any) -> Any:
        if not (tx := commit.current()):
            return super().set(key, value, expires=expires, **policy)  # type: ignore[call-arg]
        seconds = self.expires if expires is None else expires
        tx.write("SET", key, value, *(("EX", seconds) if seconds else ()))
        return tx.write("PUBLISH", key, value)

    def set_chord_size(self, group_id: str, chord_size: int) -> None:
        if not (tx := commit.current()):
            return super().set_chord_size(group_id, chord_size)
        key = self.get_key_for_group(group_id, ".s")
        return tx.write("SET", key, chord_size, "EX", self.chord_expires)

    def on_task_call(self, producer: Any, task_id: str) -> None:
        if not commit.current():
            super().on_task_call(producer, task_id)

    def add_pending_result(self, result: Any, *arguments: Any, **options: Any) -> Any:
        if commit.current():
            return result
        return super().add_pending_result(result, *arguments, **options)
