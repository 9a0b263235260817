"""Jobs in a real Redis, and an archiver that works only when the test lets it."""

import json

from sqlalchemy import select, text

from bridges.archiver.bridge import Archiver
from bridges.archiver.copying import copy_next
from bridges.archiver.takeover import take_over
from engine.apply import Engine
from engine.settings import Settings
from graph.copying import replace
from graph.job.inputs import Signal
from graph.station.station import Limits
from store import keys
from store.archive import backlog, tables
from store.archive.database import Archive
from store.archive.job_rows import chart_of, run_of
from store.redis.connection import connect
from tests.operating.floor import Floor, invoke
from tests.support.core import action, push, recipe
from tests.support.plant import environment_with

STATION = "tank-1"
_ROOMY = Limits(max_running_jobs=100)
SUGAR = {"material": "sugar", "lot": "${sugar_lot}", "target": 40, "actual": "${kg}", "unit": "kg"}
SYRUP = recipe(
    "Dose Heat Done",
    "Dose>Heat",
    "Heat>Done if celsius >= 80",
    actions=[
        push("dose", "Dose", "P"),
        action("material", "sugar", "Heat", "P", parameters=SUGAR),
    ],
    parameters=[
        {"name": "lot", "type": "string", "default": "L-1", "key": True},
        {"name": "sugar_lot", "type": "string", "default": "S-7"},
        {"name": "batch", "default": 500, "unit": "kg"},
    ],
    signals=[{"name": "celsius", "type": "number"}],
)


class Rig:
    def __init__(self, redis_url, archive_url, **settings):
        self.environment = environment_with(
            redis_url=redis_url, archive_url=archive_url, **settings
        )
        self.settings = Settings.from_environment(self.environment)
        self.engine = Engine(self.settings)
        self.db, self.redis = self.engine.db, connect(redis_url)
        self.floor = Floor(self.engine, STATION)
        self.archive = Archive(self.settings.archive)
        self.writer = None

    def close(self):
        self.archive.close()
        if self.writer:
            self.writer.archive.close()

    def register(self):
        self.close()
        self.writer = Archiver(self.settings).connect()
        return self

    def copy(self):
        """Do what an archiver does until it has nothing to do."""
        copy_next(self.writer)
        if not self.writer.has_taken_over():
            list(take_over(self.writer))
        while copy_next(self.writer).more:
            pass
        return self

    def start(self, job_id="J", **parameters):
        """A job of `SYRUP` that waits for its temperature."""
        self.engine.transact(
            lambda unit: unit.save_station(replace(unit.station(STATION), limits=_ROOMY))
        )
        return self.floor.submit(SYRUP, job_id=job_id, parameters=parameters).reply(kg=40.5)

    def finish(self, job_id="J", **parameters):
        return self.start(job_id, **parameters).feed(Signal({"celsius": 85}))

    def send(self, job, values, name="celsius"):
        """Apply these readings in one commit."""

        def work(unit):
            for value in values:
                unit.advance(unit.run(job.id), Signal({name: value}))

        self.engine.transact(work)

    def shell(self, *words, status=0):
        return invoke(self.environment, words, status)

    @property
    def lag(self):
        return backlog.lag(self.db)

    def sql(self, query):
        with self.archive.reading() as connection:
            return [tuple(row) for row in connection.execute(text(query))]

    def column(self, query):
        return [row[0] for row in self.sql(query)]

    def everything(self):
        with self.archive.reading() as connection:
            return {
                table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
                for table in tables.OF_A_RUN
            }

    def notes(self, run_id):
        """The archived notes as plain JSON, in order."""
        rows = self.sql(
            "SELECT number, at, kind, details FROM archive_journal "
            f"WHERE run_id = '{run_id}' ORDER BY rewind, number"
        )
        return [
            {"number": n, "at": at, "kind": k, "details": json.loads(d)} for n, at, k, d in rows
        ]

    def notes_in_redis(self, run_id):
        return [json.loads(each)[1] for each in self.redis.lrange(keys.journal(run_id), 0, -1)]

    def readings(self, run_id):
        order = "ORDER BY entry, position"
        query = f"SELECT value FROM archive_readings WHERE run_id = '{run_id}' {order}"
        return list(map(json.loads, self.column(query)))

    def run(self, run_id):
        """The run as the archive alone has it."""
        recipes = self.sql("SELECT digest, recipe FROM archive_recipes")
        query = f"SELECT record FROM archive_records WHERE run_id = '{run_id}' ORDER BY rewind"
        return run_of(self.column(query)[-1], {row[0]: chart_of(*row) for row in recipes})

    def assert_complete(self, run_id):
        """The archive has just what Redis has of a run."""
        assert self.notes(run_id) == self.notes_in_redis(run_id) != []
        where = f"WHERE run_id = '{run_id}'"
        visits = self.column(f"SELECT visit FROM archive_visits {where}")
        assert sorted(map(str.encode, visits)) == sorted(
            self.redis.lrange(keys.steps(run_id), 0, -1)
        )
        assert self.run(run_id).notes == len(self.notes(run_id))

    def snapshot(self):
        """Returns a function that takes Redis back to this moment."""
        saved = {key: self.redis.dump(key) for key in self.redis.scan_iter()}

        def restore():
            both = self.redis.pipeline().flushall()
            for key, value in saved.items():
                both.restore(key, 0, value)
            both.execute()

        return restore
