"""Reading a station's configuration from Redis, because it cannot be asked for over MQTT."""

from typing import Any

from msgspec.structs import asdict
from redis import RedisError

from engine.settings import PREFIX, Settings
from graph.station.acceptance import Resource, WorkMaster
from graph.station.description import version_of
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.format import NewerFormat
from store.redis.transaction import Transaction
from store.stations.catalog import Catalog
from store.stations.record import load_station


class Unavailable(Exception):
    """The configuration cannot be read. The message says why."""


def stored_configuration(settings: Settings, name: str) -> dict[str, Any]:
    try:
        with connect(settings.redis) as redis:
            tx = Transaction(Database(redis, settings.record_ttl_seconds))
            if (station := load_station(tx, name)) is None:
                raise Unavailable(f"this Redis does not know the station; check {PREFIX}REDIS_URL")
            catalog = Catalog(tx, name)
            return {
                "workmaster": [_described(master, catalog) for master in catalog.work_masters()],
                **{kind.value: catalog.resources(kind) for kind in Resource},
                "jobacceptance": asdict(station.limits),
            }
    except (RedisError, NewerFormat) as error:
        raise Unavailable(f"Redis cannot be read ({error}); check {PREFIX}REDIS_URL") from None


def _described(master: WorkMaster, catalog: Catalog) -> dict[str, Any]:
    return {
        "ID": master.id,
        "Description": master.description,
        "Parameters": [{"ID": name, "Value": value} for name, value in master.parameters.items()],
        "dataschema": master.dataschema,
        "mode": master.mode.value,
        "recipe_digest": master.chart.digest if master.chart else None,
        "version": version_of(master, catalog),
    }
