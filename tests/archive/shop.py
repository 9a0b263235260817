"""Two stations in a Redis of their own, where the test itself is the archiver too."""

import json

from bridges.archiver.copying import copy_next
from bridges.archiver.writer import Writer
from engine.apply import Engine
from engine.settings import Settings
from graph.job.inputs import Signal
from stepchord.servers.ports import free_port
from store.archive.registration import register
from tests.operating.floor import Floor, invoke
from tests.support.core import action, recipe
from tests.support.plant import environment_with


def mixing(*consumed, produced=(), waits=False):
    """A recipe that records 2 kg of each of these lots."""
    uses = [(lot, "consumed") for lot in consumed] + [(lot, "produced") for lot in produced]
    amount = {"material": "stuff", "actual": 2, "unit": "kg"}
    actions = [
        action("material", f"m{n}", "A", "P", parameters={**amount, "lot": lot, "use": use})
        for n, (lot, use) in enumerate(uses)
    ]
    return recipe(
        "A B",
        "A>B if heat > 50" if waits else "A>B",
        actions=actions,
        parameters=[{"name": "lot", "key": True}],
        signals=[{"name": "heat"}],
    )


class Shop:
    def __init__(self, redis_url, directory, archive=None, archive_url=""):
        self.settings = {"redis_url": redis_url, "archive_url": archive_url, "data_dir": directory}
        self.engine = Engine(Settings(**self.settings))
        self.db = self.engine.db
        self.db.redis.flushall()
        if archive:
            registration = register(self.db, archive.identity(), archive.place, 1_000)
            self.writer = Writer(self.db, archive, registration)
            self.writer.finish_takeover()

    def make(self, job_id, lot=None, *consumed, station="tank-1", **more):
        parameters = {} if lot is None else {"lot": lot}
        data = mixing(*consumed, **more)
        return Floor(self.engine, station).submit(data, job_id=job_id, parameters=parameters)

    def heat(self, job, *readings):
        for each in readings:
            job.feed(Signal({"heat": each}))
        return job

    def copy(self):
        while copy_next(self.writer).more:
            pass

    def lose_redis(self):
        self.db.redis.flushall()

    def run(self, *words, status=0, **settings):
        given = self.settings | {"mqtt_url": f"mqtt://127.0.0.1:{free_port()}"} | settings
        return invoke(environment_with(**given), words, status)

    def json(self, *words, **settings):
        return json.loads(self.run(*words, "--json", **settings))

    def listed(self, *words):
        return [job["job_id"] for job in self.json("job", "history", *words)]

    def record(self, job_id):
        """The record without the time of its export."""
        return self.json("job", "export", job_id, "--station", "tank-1") | {"exported": ""}
