"""Keeping the demo apart from a plant that may be using the servers it is given.

Its bridges would otherwise take over the plant's sessions, and its worker the plant's jobs.
"""

from collections.abc import Mapping

from engine.settings import PREFIX, Settings
from stepchord.demo.show import STATION
from stepchord.processes.child import StartError
from stepchord.servers.reachability import redis_fault
from stepchord.terminal import say
from store.monitoring import presence
from store.redis.connection import connect
from store.stations.record import station_names

_LEVEL = "stepchord-demo"


def isolated_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """The demo's environment, which gives it its own Redis and topics where it needs them."""
    settings, ours = Settings.from_environment(environment), dict(environment)
    if settings.redis_url and _belongs_to_a_plant(settings):
        say(f"{PREFIX}REDIS_URL names a plant's Redis, so the demo starts one of its own.")
        ours = {name: text for name, text in ours.items() if not name.startswith(f"{PREFIX}REDIS_")}
    if settings.mqtt_url:
        # One level down, no bridge's filter matches; and client ids follow from the prefixes.
        ours[f"{PREFIX}JOBS_PREFIX"] = f"{settings.jobs_prefix}/{_LEVEL}"
        ours[f"{PREFIX}EQUIPMENT_PREFIX"] = f"{settings.equipment_prefix}/{_LEVEL}"
    return ours


def _belongs_to_a_plant(settings: Settings) -> bool:
    """Whether a plant uses this Redis. A stopped plant counts too, as its jobs are still there."""
    if fault := redis_fault(settings):
        raise StartError(fault)
    with connect(settings.redis) as redis:
        return bool(presence.alive(redis) or set(station_names(redis)) - {STATION})
