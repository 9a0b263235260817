"""All that the simulated MES and equipment saw and did, and when processes were killed."""

import json
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Entry:
    """One of these kinds:

    heard   a message came to the MES or the equipment
    sent    one of them handed a message to its MQTT client
    acked   the broker acknowledged that message
    cut     one of them lost its connection to the broker
    found   `data` is every retained message that a new subscriber got, by topic
    listed  `data` is what `stepchord resource list` printed
    killed  `topic` is a process, and `data` its role and stations
    back    that process was started again
    ready   it has finished starting
    """

    at: float
    kind: str
    topic: str = ""
    attributes: dict = field(default_factory=dict)
    data: Any = None

    id = property(lambda self: self.attributes.get("id"))
    type = property(lambda self: self.attributes.get("type"))
    tag = property(lambda self: self.attributes.get("correlationid"))
    station = property(lambda self: self.topic.split("/")[2])

    @property
    def place(self):
        """Such as `jobs/result` or `equipment/commands`."""
        return "/".join(self.topic.split("/")[1:4:2])


def save(entries, path):
    in_order = sorted(entries, key=lambda entry: entry.at)
    path.write_text("".join(json.dumps(vars(entry)) + "\n" for entry in in_order))


def load(path):
    return [Entry(**json.loads(line)) for line in path.read_text().splitlines()]
