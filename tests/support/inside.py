"""A look inside a live plant's Redis, for what MQTT does not show."""

import base64
import json

from bridges.equipment.inbound import apply_alone, understand
from engine.readings import Reading, Readings
from store.jobs import index
from store.jobs.journal import read_journal
from store.jobs.runs import load_run
from store.redis.clock import uptime
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations import notices


class Inside:
    def __init__(self, plant, station):
        self.station = station
        self.redis = connect(plant.settings.redis)
        self.db = Database(self.redis, plant.settings.record_ttl_seconds)

    def run(self, job_id):
        tx = Transaction(self.db)
        return load_run(tx, index.find(tx, self.station, job_id).run)

    def active(self, job_id, phase="active"):
        scopes = self.run(job_id).scopes.values()
        return [v.place.name for s in scopes for v in s.visits.values() if v.phase == phase]

    def notes(self, job_id, kind):
        entries = read_journal(self.db, self.run(job_id).id)
        return [entry for entry in entries if entry.note.kind == kind]

    def notices(self, kind):
        return notices.latest(self.db, self.station, notices.Kind(kind))

    def queued(self):
        """The headers of each task in the station's queue, oldest first, with its `chord`."""
        messages = map(json.loads, reversed(self.redis.lrange(f"station.{self.station}", 0, -1)))
        return [m["headers"] | json.loads(base64.b64decode(m["body"]))[2] for m in messages]


def receive(engine, place, message, *, from_backlog=False):
    """Do what the equipment bridge does with a message that is no reading and no reply."""
    apply_alone(engine, understand(engine, place, message), from_backlog=from_backlog)


def take_reading(engine, received):
    """Do what the equipment bridge does with a fresh reading."""
    assert Readings(engine, received.station).take([Reading(received, uptime())]).count == 1
