"""Changing a station's jobs through the guarded write, with no other role running."""

import secrets

from graph.chart.chart import Chart
from graph.job.inputs import Call
from graph.job.lifecycle import Method
from graph.job.run import Master, Order, Run
from recipes.reader import read_recipe
from store.jobs import charts, index
from store.jobs.runs import load_run, save_order
from tests.recipes.support import acting


class Jobs:
    def __init__(self, engine, station):
        self.engine = engine
        self.station = station
        self.redis = engine.db.redis
        self.chart = Chart(read_recipe(acting()))
        self.runs = {}

    def store(self, *job_ids, start=False, trace=None, **fields):
        """Stores the jobs in one commit."""
        method = Method.STORE_AND_START if start else Method.STORE

        def work(unit):
            charts.put(unit, self.chart, "test")
            for job_id in job_ids:
                order = Order(job_id, "W", {"W": Master(self.chart)}, trace=trace or {})
                serial = unit.station(self.station).jobs_stored + 1
                run = Run(secrets.token_hex(8), self.station, order, serial)
                save_order(unit, run.id, {"JobOrderID": job_id, **fields})
                assert not unit.advance(run, Call(method)).refused
                self.runs[job_id] = run.id

        self.engine.transact(work)

    def call(self, method, *job_ids):
        def work(unit):
            for job_id in job_ids:
                run = load_run(unit, index.find(unit, self.station, job_id).run)
                assert not unit.advance(run, Call(Method(method))).refused

        self.engine.transact(work)

    def finish(self, *job_ids, **fields):
        self.store(*job_ids, **fields)
        self.call("Abort", *job_ids)

    def update(self, job_id, **fields):
        def work(unit):
            run = load_run(unit, self.runs[job_id])
            save_order(unit, run.id, {"JobOrderID": job_id, **fields})
            assert not unit.advance(run, Call(Method.UPDATE, order=run.order)).refused

        self.engine.transact(work)
