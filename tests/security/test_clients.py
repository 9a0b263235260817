"""Each kind of client gets in with the right credentials, and with nothing less."""

import asyncio

import pytest
from kombu.exceptions import OperationalError
from redis import RedisError

from bridges.mqtt.link import Link, LinkLost
from engine.celery.factory import make_app
from stepchord.flower.queues import Queues
from stepchord.mes.client import MesClient
from stepchord.mes.errors import NoAnswer
from store.redis.connection import connect
from tests.security.site import MARK


def store(settings):
    with connect(settings.redis) as redis:
        redis.ping()


def celery_broker(settings):
    with make_app(settings).connection() as connection:
        connection.ensure_connection(max_retries=0)


def celery_backend(settings):
    make_app(settings).backend.client.ping()


def flower_broker(settings):
    with connect(settings.redis) as redis:
        assert asyncio.run(Queues(redis).queues(["any"])) == [{"name": "any", "messages": 0}]


def link(settings):
    Link(settings.mqtt, "probe", session=False).close()


def mes_client(settings):
    MesClient(settings.mqtt, "press-7").close()


def faults(site):
    """By name: the changed settings, and what a client says."""
    return {
        "wrong CA": ({"ca_file": site.files / "other-ca.pem"}, "certificate verify failed"),
        "no CA": ({"ca_file": ""}, "certificate verify failed"),
        "wrong host name": ({"host": "localhost"}, "not valid for 'localhost'"),
        # The server's alert races with its closing of the connection.
        "no certificate": (
            {"cert_file": "", "key_file": ""},
            "certificate|reset by peer|Connection lost|closed by server|EOF|Broken pipe",
        ),
        "wrong password": (
            {"password_file": "", "password": f"{MARK}!"},
            "invalid username-password|Not authorized",
        ),
    }


@pytest.mark.parametrize(
    "client", [store, celery_broker, celery_backend, flower_broker, link, mes_client]
)
def test_only_the_right_credentials_serve(site, client):
    client(site.settings())
    for changes, said in faults(site).values():
        with pytest.raises((RedisError, OperationalError, LinkLost, NoAnswer), match=said) as error:
            client(site.settings(**changes))
        assert MARK not in str(error.value)
        assert "\n" not in str(error.value)


def test_a_password_that_breaks_the_url_is_not_shown():
    url = f"mqtt://me:{MARK}/x@127.0.0.1:1"
    for attempt in lambda: MesClient(url, "s"), lambda: Link(url, "a", session=False):
        with pytest.raises((ValueError, LinkLost), match="percent-encoded") as error:
            attempt()
        assert MARK not in str(error.value)
