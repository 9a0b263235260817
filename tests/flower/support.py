"""Jobs without bridges, and a client of Flower."""

import json
import secrets
from base64 import b64encode
from http.client import HTTPConnection
from typing import NamedTuple

from prometheus_client.parser import text_string_to_metric_families

from graph.copying import replace
from graph.job.inputs import Begin, Call, Reply
from graph.job.lifecycle import Method
from graph.job.run import Run
from graph.station.acceptance import WorkMaster
from store.jobs.runs import load_run
from store.redis.transaction import Transaction
from store.stations.catalog import Catalog
from tests.support.core import order_for, parallel, pull, push, recipe

TOKEN = {"Cookie": "_xsrf=abcd", "X-XSRFToken": "abcd"}
TWO_STEPS = recipe("A B", "A>B", actions=[push("a", "A"), push("b", "B")])
THREE_LEGS = recipe(
    "I A B C",
    "I>Both",
    branches=[parallel("Both", "A", "B", "C")],
    actions=[push("a", "A"), pull("b", "B"), push("c", "C")],
)
TWO_LEGS = recipe(
    "I A B Z",
    "I>Both",
    "Both>Z",
    branches=[parallel("Both", "A", "B")],
    actions=[push("z", "Z")],
)


class Job:
    """Stored and allowed to start."""

    def __init__(self, engine, station, chart, job_id="J"):
        self.engine, self.id = engine, secrets.token_hex(8)
        run = Run(self.id, station, replace(order_for(chart), job_id=job_id))

        def store(unit):
            master = WorkMaster("main", run.order.masters["main"].chart)
            Catalog(unit, station).put_work_master(master)
            unit.advance(run, Call(Method.STORE_AND_START))

        engine.transact(store)

    @property
    def run(self):
        return load_run(Transaction(self.engine.db), self.id)

    def apply(self, input):
        assert not self.engine.apply(self.id, input).refused

    def task(self, step):
        return next(v.id for v in self.run.root.visits.values() if v.place.name == step)

    def begin(self, *steps):
        """Do a worker's part, but for its events."""
        for step in steps:
            self.apply(Begin(self.task(step)))

    def reply(self, step, data=None, error=""):
        visit = self.task(step)
        (attempt,) = (a.id for a in self.run.root.attempts.values() if a.visit == visit)
        self.apply(Reply(attempt, data, error))


class Answer(NamedTuple):
    status: int
    text: str
    headers: dict

    @property
    def json(self):
        assert self.status == 200, self
        return json.loads(self.text)


def basic(login):
    return {"Authorization": "Basic " + b64encode(login.encode()).decode()}


class Client:
    def __init__(self, port, prefix="", headers=None):
        self.port, self.prefix, self.headers = port, prefix, headers or {}

    def get(self, path, headers=None):
        return self.ask("GET", path, headers)

    def post(self, path, headers=TOKEN):
        return self.ask("POST", path, headers)

    def send(self, path, data, headers=None):
        return self.ask("POST", path, TOKEN | (headers or {}), json.dumps(data))

    def ask(self, method, path, headers=None, body=None):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=20)
        try:
            connection.request(
                method, self.prefix + path, body, headers=self.headers | (headers or {})
            )
            answer = connection.getresponse()
            return Answer(answer.status, answer.read().decode(), dict(answer.headers))
        finally:
            connection.close()

    def tasks(self, station, query=""):
        """By step."""
        found = self.get(f"/api/tasks?{query}").json.values()
        own = (task for task in found if task["name"].startswith(f"{station}/"))
        return {task["name"].rpartition("/")[2]: task for task in own}

    def states(self, station, query=""):
        return {step: task["state"] for step, task in self.tasks(station, query).items()}


def samples(text):
    """By name and label values, these in the order of the labels' names."""
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
