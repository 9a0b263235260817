"""A station's record."""

from redis import Redis

from graph.station.station import Station
from store import keys
from store.jobs import deadlines
from store.redis.format import dump, load
from store.redis.transaction import Transaction
from store.stations import changes


def load_station(tx: Transaction, name: str) -> Station | None:
    record = tx.read_record(keys.station(name))
    return load(record, Station) if record else None


def write_station(tx: Transaction, station: Station) -> None:
    tx.write_record(keys.station(station.name), dump(station))


def save_station(tx: Transaction, before: Station, after: Station, *, new: bool) -> None:
    """Save a station. Even if it is unchanged, other writers that have read it must start again."""
    write_station(tx, after)
    if new:
        tx.write("SADD", keys.STATIONS, after.name)
    if new or before.halted != after.halted:
        changes.record_station(tx, after.name)
    if after.may_start_a_job:
        deadlines.owe(tx, deadlines.Kind.STATION, after.name)


def station_names(redis: Redis) -> list[str]:
    return sorted(name.decode() for name in redis.smembers(keys.STATIONS))  # type: ignore[union-attr]
