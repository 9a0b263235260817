"""An MES that keeps its stations busy. It repeats each call until that is answered."""

import time
from dataclasses import dataclass
from itertools import count
from random import Random

from tests.storm import chart
from tests.storm.session import Session
from tests.storm.story import values

RUNNING_AT_ONCE = 4
_ORDERED_AT_ONCE = RUNNING_AT_ONCE + 1
_ASK_AGAIN_SECONDS = 2
_METHOD = "org.opcfoundation.ISA95-JOBCONTROL_V2.{}.v2"
_CONFIG = "com.github.schamberger.ISA95-JOBCONTROL_V2.config.{}.v1"
_SCHEMA = "https://aschamberger.github.io/schemas/microdcs/sfc-recipe/v1.0.0/"


@dataclass
class _Job:
    tag: str
    station: str
    id: str
    random: Random
    calling: bool = False
    outcome: str = ""


class Mes:
    def __init__(self, loop, url, seed, stations, jobs):
        self.progress_at = time.monotonic()
        self.finished = 0
        self._loop, self._seed, self._stations, self._total = loop, seed, stations, jobs
        self._random = Random(f"{seed} calls")
        self._call_numbers = count()
        self._ordered = 0
        self._open = {}
        self._unanswered = {}
        self._free_ids = {station: [] for station in stations}
        self._seqs = dict.fromkeys(stations, 0)
        leaves = ("responses", "state-index", "order/+", "result/+")
        filters = [f"app/jobs/+/{leaf}" for leaf in leaves]
        self.session = Session(loop, url, "mes", filters, self._hear, reconnect_seconds=0.3)

    @property
    def answered(self):
        return not self._unanswered

    @property
    def done(self):
        return self.finished == self._total and self.answered

    def configure(self):
        master = {"ID": "part", "data": chart.RECIPE, "dataschema": _SCHEMA}
        limits = {"max_running_jobs": RUNNING_AT_ONCE, "halt_after_faults": 0}
        for station in self._stations:
            self._call(station, _CONFIG.format("workmaster"), master, _require_success)
            self._call(station, _CONFIG.format("jobacceptance"), limits, _require_success)

    def begin(self):
        self.progress_at = time.monotonic()
        for station in self._stations * _ORDERED_AT_ONCE:
            self._order(station)

    def _order(self, station):
        if self._ordered == self._total:
            return
        self._ordered += 1
        tag, free = f"t{self._ordered}", self._free_ids[station]
        random = Random(f"{self._seed} {tag}")
        failures = random.choices([0, 1, 2], [75, 22, 3])[0]
        plan = {"tag": tag, "heavy": random.random() < 0.5, "failures": failures}
        job_id = free.pop() if random.random() < 0.5 and free else f"J{self._ordered}"
        job = self._open[tag] = _Job(tag, station, job_id, random)
        order = {
            "JobOrderID": job_id,
            "WorkMasterID": [{"ID": "part"}],
            "JobOrderParameters": [{"ID": name, "Value": value} for name, value in plan.items()],
        }
        self._method(job, "StoreAndStart", {"JobOrder": order}, self._wind_up)
        if random.random() < 0.12:
            self._loop.after(random.uniform(0, 3), self._abort, job)

    def _abort(self, job):
        if job.calling:
            self._loop.after(0.1, self._abort, job)
        elif not job.outcome:
            self._method(job, "Abort", {"JobOrderID": job.id}, self._wind_up)

    def _wind_up(self, job):
        if job.calling or not job.outcome:
            return
        del self._open[job.tag]
        self.finished, self.progress_at = self.finished + 1, time.monotonic()
        if job.random.random() < 0.9:
            self._method(job, "Clear", {"JobOrderID": job.id}, self._free)
        self._order(job.station)

    def _free(self, job):
        if job.outcome == "completed":  # Else an event that names this id may still be on its way.
            self._free_ids[job.station].append(job.id)

    def _method(self, job, method, data, then):
        def answered(_):
            job.calling = False
            then(job)

        job.calling = True
        self._call(job.station, _METHOD.format(method), data, answered, correlationid=job.tag)

    def _call(self, station, type_, data, then, **attributes):
        call_id = f"call-{next(self._call_numbers)}"
        self._unanswered[call_id] = then
        attributes |= {"id": call_id, "type": type_}
        self._ask(f"app/jobs/{station}/commands", attributes, data)

    def _ask(self, topic, attributes, data):
        if attributes["id"] in self._unanswered:
            self.session.send_untidily(self._random, topic, attributes, data)
            self._loop.after(_ASK_AGAIN_SECONDS, self._ask, topic, attributes, data)

    def _hear(self, message):
        if message.place == "jobs/responses":
            if then := self._unanswered.pop(message.attributes["causationid"], None):
                then(message)
        elif message.place == "jobs/result" and message.data:
            if job := self._open.get(message.tag):
                job.outcome = values(message.data["JobResponseData"]).get("outcome", "missing")
                self._wind_up(job)
        elif message.place == "jobs/state-index":
            if message.data["seq"] > self._seqs[message.station] and "halted" in message.data:
                self._call(message.station, "stepchord.release.v1", {}, _require_success)
            self._seqs[message.station] = max(self._seqs[message.station], message.data["seq"])


def _require_success(answer):
    assert answer.data["ReturnStatus"] == 1, answer.attributes
