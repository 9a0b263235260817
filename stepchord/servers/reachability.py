"""Whether a server that the settings name lets us in. Each fault is one line, with its remedy."""

import secrets

from redis import AuthenticationError, BusyLoadingError, RedisError
from redis.exceptions import NoPermissionError

from bridges.mqtt.link import Link, LinkLost
from engine.settings import PREFIX, Settings
from engine.settings.urls import public
from stepchord.terminal import plain
from store.redis.connection import connect
from store.redis.server import Unfit


def redis_fault(settings: Settings) -> str:
    """Why Redis cannot be used, or empty text if it answers or is only still loading its data."""
    try:
        with connect(settings.redis) as redis:
            redis.ping()
    except BusyLoadingError:
        pass
    except Unfit as error:
        return plain(str(error))
    except (AuthenticationError, NoPermissionError) as error:
        return _fault(f"Redis at {public(settings.redis)} refused us: {error}", _login("REDIS"))
    except RedisError as error:
        cause = f"cannot reach Redis at {public(settings.redis)}: {error}"
        return _fault(cause, _address("REDIS", settings.redis_url, "Redis"))
    return ""


def broker_fault(settings: Settings) -> str:
    """Why the broker cannot be used, or empty text if it takes our MQTT 5 connection."""
    try:
        Link(settings.mqtt, f"stepchord-probe-{secrets.token_hex(6)}", session=False).close()
    except LinkLost as loss:
        if any(words in str(loss) for words in ("Not authorized", "Bad user name")):
            return _fault(str(loss), _login("MQTT"))
        return _fault(str(loss), _address("MQTT", settings.mqtt_url, "an MQTT 5 broker"))
    return ""


def _fault(cause: str, remedy: str) -> str:
    return plain(f"{cause.rstrip('.'):.300}; {remedy}")


def _login(server: str) -> str:
    return f"check the user and password in {PREFIX}{server}_URL or {PREFIX}{server}_PASSWORD"


def _address(server: str, given: str, what: str) -> str:
    if given:
        return f"check that {PREFIX}{server}_URL names {what}, and that it runs"
    return f"start `stepchord up` in this directory, or set {PREFIX}{server}_URL"
