"""Knowing a signal message that comes again, in memory that does not grow with the rate."""

from collections.abc import Sequence

from store import keys
from store.redis.roundtrips import Command, Word
from store.redis.transaction import SEEN_SECONDS, Transaction

KEPT = 10_000
_PER_MILLISECOND = 1_000
"""A score is a steady time times this, plus the message's place in its commit."""


def reads(station: str, fingerprints: Sequence[str]) -> tuple[Command, Command]:
    """What `among` reads. Format 1 kept a key for each message, as it does for events."""
    own_keys = (keys.seen(station, each) for each in fingerprints)
    return ("ZMSCORE", keys.seen_signals(station), *fingerprints), ("MGET", *own_keys)


def among(tx: Transaction, station: str, fingerprints: Sequence[str]) -> set[str]:
    """Those of these messages that were applied within the hour."""
    scores, marks = (tx.read(*command) for command in reads(station, fingerprints))
    oldest = (tx.now.steady - SEEN_SECONDS * 1000) * _PER_MILLISECOND
    return {
        fingerprint
        for fingerprint, score, mark in zip(fingerprints, scores, marks, strict=True)
        if mark or (score and float(score) > oldest)
    }


def add(tx: Transaction, station: str, fingerprints: Sequence[str]) -> None:
    if not fingerprints:
        return
    key = keys.seen_signals(station)
    members: list[Word] = []
    for score, fingerprint in enumerate(fingerprints, tx.now.steady * _PER_MILLISECOND):
        members += score, fingerprint
    tx.write("ZADD", key, *members)
    tx.write("ZREMRANGEBYRANK", key, 0, -KEPT - 1)
    tx.write("EXPIRE", key, SEEN_SECONDS)
