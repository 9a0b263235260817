"""The Work Masters that a station has, with their parameters."""

from typing import Any

from graph.station.description import describe
from stepchord.operating.finding import require_station
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.catalog import Catalog


def work_masters(db: Database, station: str) -> list[dict[str, Any]]:
    """Each one as the query `stepchord.describe.v1` gives it."""
    require_station(db, station)
    catalog = Catalog(Transaction(db), station)
    return [describe(catalog, master.id) for master in catalog.work_masters()]
