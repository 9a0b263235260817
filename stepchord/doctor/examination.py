"""All the doctor's checks, in order. A check is left out if one that it depends on has failed."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from difflib import get_close_matches

from redis import RedisError

from engine.plugins.loading import PluginError, load_plugins
from engine.settings import PREFIX, Settings, SettingsError, variable_names
from stepchord.cli.via_mqtt import with_own_servers
from stepchord.doctor.broker import check_broker
from stepchord.doctor.findings import Finding, ok, problem, warning
from stepchord.doctor.plant import check_plant
from stepchord.doctor.storage import check_redis
from stepchord.servers.reachability import redis_fault
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.format import Damaged, NewerFormat


def examine(environment: Mapping[str, str], stations: Sequence[str]) -> Iterator[Finding]:
    """Check the plant. If no `stations` are given, every station that Redis knows is checked."""
    unknown = list(_unknown_variables(environment))
    yield from unknown
    try:
        settings = with_own_servers(Settings.from_environment(environment))
    except SettingsError as error:
        yield problem("settings", str(error))
        return
    if not unknown:
        yield ok("settings", f"Every {PREFIX}* variable is known and valid")
    yield _plugins(settings)
    yield from check_broker(settings)
    yield from _through_redis(settings, stations)


def _unknown_variables(environment: Mapping[str, str]) -> Iterator[Finding]:
    known = [name.removeprefix(PREFIX) for name in variable_names()]
    for name in sorted(environment.keys() - variable_names()):
        if not name.upper().startswith(PREFIX):
            continue
        if close := get_close_matches(name.upper().removeprefix(PREFIX), known, 1):
            yield problem("settings", f"{name} is no setting; did you mean {PREFIX}{close[0]}?")
        else:
            yield warning("settings", f"{name} is no setting, and has no effect; unset it")


def _plugins(settings: Settings) -> Finding:
    try:
        with redirect_stdout(sys.stderr):
            found = load_plugins(settings.plugins)
    except PluginError as error:
        return problem("plugins", f"{error}; no worker or bridge starts until it is mended")
    adapters = len(found.inbound) + len(found.outbound)
    counts = f"handlers {len(found.handlers)}, readers {len(found.readers)}, adapters {adapters}"
    return ok("plugins", f"Loaded: {counts}")


def _through_redis(settings: Settings, stations: Sequence[str]) -> Iterator[Finding]:
    if fault := redis_fault(settings):
        yield problem("redis", fault)
        return
    try:
        with connect(settings.redis) as redis:
            yield from check_redis(redis, settings.redis, settings.redis_replicas)
            yield from check_plant(Database(redis, settings.record_ttl_seconds), settings, stations)
    except RedisError as error:
        yield problem("redis", f"Redis failed ({error}); see its log, and our user's rights")
    except (Damaged, NewerFormat) as error:
        yield problem("redis", str(error))
