"""Recipes are stored once, by content hash, for as long as something uses them."""

from graph.chart.chart import Chart
from store import keys
from store.redis.format import dump
from store.redis.transaction import Transaction


def put(tx: Transaction, chart: Chart, user: str) -> None:
    tx.write("SET", keys.chart(chart.digest), dump(chart.recipe))
    retain(tx, chart.digest, user)


def retain(tx: Transaction, digest: str, user: str) -> None:
    tx.write("SADD", keys.chart_users(digest), user)
    tx.write("PERSIST", keys.chart(digest))


def release(tx: Transaction, digest: str, user: str) -> None:
    """After its last user, a recipe lasts as long as the records of gone jobs do."""
    users = keys.chart_users(digest)
    tx.write("SREM", users, user)
    tx.write_unless_exists(users, "PEXPIRE", keys.chart(digest), tx.db.record_ttl_ms)
