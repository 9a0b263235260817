"""Every station's equipment. It does a command once for each id, and answers in no fixed order."""

import time
from collections import Counter
from random import Random

from tests.storm import chart
from tests.storm.sensors import Sensors
from tests.storm.session import Session

_RECONNECT_SECONDS = 2
"""Slower than the bridge, which is therefore back first."""


class Equipment:
    def __init__(self, loop, url, seed):
        self._loop, self._seed = loop, seed
        self.progress_at = 0
        self._replies = {}
        self._tries = Counter()
        filters = ["app/equipment/+/commands"]
        self.session = Session(loop, url, "equipment", filters, self._obey, _RECONNECT_SECONDS)
        self.sensors = Sensors(loop, self.session, seed)

    def _obey(self, command):
        if command.id in self._replies:
            if reply := self._replies[command.id]:
                self.session.send(*reply)
            return
        self._replies[command.id], self.progress_at = None, time.monotonic()
        work = command.data["tag"], command.type, command.data["lap"]
        self._tries[work] += 1
        random = Random(f"{self._seed} {work} {self._tries[work]}")
        fails = self._tries[work] <= command.data.get("failures", 0)
        self._loop.after(_working_time(random), self._reply, random, command, fails)
        if command.type == "scan":  # Before its reply or after it.
            self._loop.after(_working_time(random), self._report, random, command)
        if command.type == "gauge":
            self._loop.after(_working_time(random), self.sensors.pulse, command.station, work[0])

    def _reply(self, random, command, fails):
        attributes = {"id": f"re-{command.id}", "type": command.type, "causationid": command.id}
        if fails:
            attributes["mdcserrorkind"] = "jammed"
        data = {"of": command.data["tag"], "lap": command.data["lap"]}
        if command.type == "tap":
            data["taps"] = command.data["lap"] + 1
        topic = f"app/equipment/{command.station}/responses"
        reply = self._replies[command.id] = (
            topic,
            attributes,
            data,
            command.attributes["correlation"],
        )
        self.session.send_untidily(random, *reply)

    def _report(self, random, command):
        job_id = command.attributes["joborderid"]
        attributes = {"id": f"after-{command.id}", "type": chart.EVENT, "joborderid": job_id}
        data = {"of": command.data["tag"], "lap": 0}
        topic = f"app/equipment/{command.station}/events"
        self.session.send_untidily(random, topic, attributes, data)


def _working_time(random):
    return random.choices([0, random.uniform(0, 0.05), random.uniform(0, 0.5)], [4, 5, 1])[0]
