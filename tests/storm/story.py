"""A transcript, sorted into what happened to each job."""

from collections import defaultdict
from dataclasses import dataclass, field

from tests.storm import chart

UNSAVED_SECONDS = 3.5
"""How old a message that a killed broker loses can be: 2 s between saves, and a busy machine."""


def values(items):
    return {item["ID"]: item["Value"] for item in items}


def tag_of_order(order):
    return values(order["JobOrderParameters"])["tag"]


@dataclass
class Job:
    tag: str
    station: str = ""
    id: str = ""
    ordered_at: float = 0
    plan: dict = field(default_factory=dict)
    answers: dict = field(default_factory=dict)
    """Each method called, with every ReturnStatus that it got."""
    commands: list = field(default_factory=list)
    """As first heard: repeats of an id are left out."""
    reports: list = field(default_factory=list)
    """The equipment's replies and events, whenever sent or acknowledged."""
    pulses: list = field(default_factory=list)
    """The readings that bear its tag, whenever sent."""
    results: list = field(default_factory=list)

    def granted(self, method):
        return 1 in self.answers.get(method, ())

    @property
    def result(self):
        return values(self.results[0].data["JobResponseData"]) if self.results else {}

    def __str__(self):
        return f"{self.tag} ({self.station}/{self.id})"


class Story:
    def __init__(self, entries):
        self.entries = sorted(entries, key=lambda entry: entry.at)
        self.cuts = [entry.at for entry in self.entries if entry.kind == "cut"]
        self.found = next((e.data for e in reversed(self.entries) if e.kind == "found"), {})
        self.resources = next((e.data for e in reversed(self.entries) if e.kind == "listed"), [])
        """What `stepchord resource list` said at the end."""
        self.releases = [e for e in self.entries if e.type == "stepchord.release.v1"]
        self.indexes = defaultdict(list)
        self.fresh = []
        """What was heard, less the commands and indexes that the broker delivered again."""
        self._jobs, self._calls, self._seen = {}, {}, set()
        for entry in self.entries:
            if entry.kind == "heard":
                self._hear(entry)
            elif entry.kind == "sent" and entry.place == "jobs/commands":
                self._call(entry)
            elif entry.type == chart.SIGNAL:
                if entry.kind == "sent" and (tag := entry.data["probe"]):
                    self._job(tag).pulses.append(entry)
            elif entry.kind in ("sent", "acked") and entry.place.startswith("equipment/"):
                self._job(entry.data["of"]).reports.append(entry)

    @property
    def jobs(self):
        return list(self._jobs.values())

    def broker_died(self, since, until):
        return any(since <= at <= until for at in self.cuts)

    def may_be_lost(self, job, types):
        """Whether the broker died so soon after taking a report that it may not have saved it."""
        return any(
            self.broker_died(report.at, report.at + UNSAVED_SECONDS)
            for report in job.reports
            if report.kind == "acked" and report.type in types
        )

    def _job(self, tag):
        return self._jobs.setdefault(tag, Job(tag))

    def _call(self, entry):
        if tag := entry.tag:
            job, method = self._job(tag), entry.type.split(".")[-2]
            self._calls[entry.id] = job.answers.setdefault(method, set())
            if (order := entry.data.get("JobOrder")) and not job.plan:
                job.station, job.id, job.ordered_at = entry.station, order["JobOrderID"], entry.at
                job.plan = values(order["JobOrderParameters"])

    def _hear(self, entry):
        if entry.place in ("equipment/commands", "jobs/state-index"):
            if entry.id in self._seen:
                return
            self._seen.add(entry.id)
        self.fresh.append(entry)
        if entry.place == "equipment/commands":
            self._job(entry.data["tag"]).commands.append(entry)
        elif entry.place == "jobs/state-index":
            self.indexes[entry.station].append(entry)
        elif entry.place == "jobs/result" and entry.data:
            self._job(entry.tag).results.append(entry)
        elif entry.place == "jobs/responses":
            self._calls.get(entry.attributes["causationid"], set()).add(entry.data["ReturnStatus"])
