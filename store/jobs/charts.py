"""Recipes are stored once, by content hash, for as long as something uses them."""

from graph.chart.chart import Chart
from store import keys
from store.redis.format import dump
from store.redis.scanning import key_endings
from store.redis.transaction import Transaction


def put(tx: Transaction, chart: Chart, user: str) -> None:
    """Store a recipe. `user` names the Work Master or the run that needs it."""
    tx.write("SET", keys.chart(chart.digest), dump(chart.recipe))
    retain(tx, chart.digest, user)


def retain(tx: Transaction, digest: str, user: str) -> None:
    """Add a user to a stored recipe, which keeps the recipe from expiring."""
    tx.write("SADD", keys.chart_users(digest), user)
    tx.write("PERSIST", keys.chart(digest))


def release(tx: Transaction, digest: str, user: str) -> None:
    """Remove a user. A recipe without users expires when the records of gone jobs do."""
    users = keys.chart_users(digest)
    tx.write("SREM", users, user)
    tx.write_unless_exists(users, "PEXPIRE", keys.chart(digest), tx.db.record_ttl_ms)


def used_by(tx: Transaction, user: str) -> list[str]:
    """The digests of the recipes that have this user. Finding them takes a scan of all keys."""
    digests = key_endings(tx.db.redis, keys.chart_users(""))
    return [each for each in digests if tx.read("SISMEMBER", keys.chart_users(each), user)]
