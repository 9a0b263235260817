"""A role with one guard taken out: `python -m tests.storm.unguarded GUARD bridge mes`."""

import sys
import uuid
from dataclasses import replace


def version_guard():
    """A commit no longer looks whether another writer came first."""
    from store.redis.transaction import Transaction

    commit = Transaction.commit

    def blindly(self):
        self._guards.clear()
        return commit(self)

    Transaction.commit = blindly


def derived_ids():
    """A command gets a new id each time it is published."""
    from bridges.equipment import commands

    encode = commands.encode
    commands.encode = lambda event, *rest, **more: encode(
        replace(event, id=str(uuid.uuid4())), *rest, **more
    )


def late_acknowledgement():
    """A message is acknowledged as it comes, before its commit."""
    from bridges.mqtt.link import Link

    keep = Link._on_message

    def at_once(self, message, packet_id):
        self._client.ack(packet_id, 1)
        keep(self, message, 0)

    Link._on_message = at_once


def resending():
    """The sweeper sends no lost task again."""
    from engine import sweeper

    sweeper._overdue = lambda *_: []


def fingerprints():
    """A call or an event that comes again is applied again."""
    from store.redis.transaction import Transaction

    Transaction.first_answer = lambda *_: None


def every_reading():
    """Of the readings that wait together, only the last is applied."""
    from engine.readings import _Batch

    take = _Batch.take

    def the_last(self, waiting, seen):
        take(self, waiting[-1:], seen)
        self.count = len(waiting)

    _Batch.take = the_last


def reading_fingerprints():
    """A reading that comes again is applied again."""
    from store.stations import seen_signals

    seen_signals.among = lambda *_: set()


_OF_STEPS = (version_guard, derived_ids, late_acknowledgement, resending, fingerprints)
GUARDS = {remove.__name__: remove for remove in (*_OF_STEPS, every_reading, reading_fingerprints)}

if __name__ == "__main__":
    from stepchord.cli import main

    GUARDS[sys.argv[1]]()
    main(sys.argv[2:], prog_name="stepchord")
