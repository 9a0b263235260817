"""A station in a real Redis, where the test itself is the worker and the equipment."""

import re
import secrets
from pathlib import Path

import yaml
from click.testing import CliRunner

from graph.job.inputs import Begin, Call, Converge, Reply
from graph.job.lifecycle import Method
from graph.job.run import Run
from stepchord.cli import main
from stepchord.operating.acts import act
from stepchord.operating.history import timeline
from stepchord.operating.job import job_view
from stepchord.operating.overview import overview
from store.jobs import charts
from store.monitoring.overview import read_run
from tests.support.core import action, order_for, push, recipe

_GUARDS = (Path(__file__).parents[2] / "docs/guards.md").read_text()
KETTLE = yaml.safe_load(re.findall(r"```yaml\n(.*?)```", _GUARDS, re.DOTALL)[0])
DOSE = recipe(
    "Open Shut",
    "Open>Shut",
    actions=[push("valve", "Open", stop_type="shut", parameters={"ml": "${ml}"})],
    parameters=[{"name": "ml", "max": 100, "unit": "ml"}],
)
PH = {"name": "ph", "type": "number", "min": 0, "max": 14}
BATCH = recipe(
    "Heat Dose Test Done",
    "Heat>Dose if celsius >= target",
    "Dose>Test",
    "Test>Done",
    actions=[
        push(
            "heat", "Heat", "P", timeout_seconds=60, on_error="hold", parameters={"to": "${target}"}
        ),
        action("recipe", "dose", "Dose", work_master="dose", parameters={"ml": 40}),
        action("prompt", "sample", "Test", message="pH?", fields=[PH]),
    ],
    parameters=[{"name": "target", "default": 80, "max": 95, "unit": "°C", "key": True}],
)


def invoke(environment, words, status=0):
    done = CliRunner(env=environment).invoke(main, words, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


class Floor:
    def __init__(self, engine, station):
        self.engine, self.db, self.station = engine, engine.db, station

    def submit(self, data=BATCH, *, job_id="J", method="StoreAndStart", working=True, **fields):
        doses = any(each.get("work_master") == "dose" for each in data.get("actions", ()))
        made = order_for(data, {"dose": DOSE} if doses else None)
        order = type(made)(job_id, made.work_master, made.masters, **fields)

        def work(unit):
            for master in order.masters.values():
                charts.put(unit, master.chart, "test")
            serial = unit.station(self.station).jobs_stored + 1
            run = Run(secrets.token_hex(8), self.station, order, serial)
            return unit.advance(run, Call(Method(method), "mes")).run.id

        job = Job(self, self.engine.transact(work))
        return job.work() if working else job

    @property
    def seen(self):
        (station,) = overview(self.db, [self.station]).stations
        return station


class Job:
    def __init__(self, floor, run_id):
        self.engine, self.db, self.id = floor.engine, floor.db, run_id

    run = property(lambda self: read_run(self.db, self.id))
    view = property(lambda self: job_view(self.db, self.id))
    timeline = property(lambda self: timeline(self.db, self.id))

    @property
    def at(self):
        return [scope.label + step.name for scope in self.view.scopes for step in scope.steps]

    def work(self):
        tasks = {"entered": Begin, "joining": Converge}
        while (run := self.run).frozen_at is None:
            due = [v for s in run.scopes.values() for v in s.visits.values() if v.phase in tasks]
            if not due:
                break
            self.engine.apply(self.id, tasks[due[0].phase](due[0].id))
        return self

    def feed(self, input):
        assert not self.engine.apply(self.id, input).refused
        return self.work()

    def call(self, method):
        return self.feed(Call(Method(method), "mes"))

    def reply(self, error="", **data):
        """Answer the newest command."""
        attempts = [each for scope in self.run.scopes.values() for each in scope.attempts]
        return self.feed(Reply(attempts[-1], data, error))

    def act(self, verb, **arguments):
        act(self.engine, self.id, verb, arguments, "operator")
        return self.work()

    def finish(self):
        """Take a job of `BATCH` from its first step to its end."""
        self.reply(celsius=99).reply(dosed=-39.5).reply()
        return self.act("answer", attempt=self.view.prompts[0].attempt, values={"ph": 7})
