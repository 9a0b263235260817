"""The stations' sensors, and a job at each station that reads them."""

import random
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from benchmarks import charts
from benchmarks.equipment import Command, Equipment, now_ms
from benchmarks.readings.sender import Sender
from benchmarks.site import Site, start_job
from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.message import Message

_GAP_MS = (15, 45)
"""Between two timed readings. It is drawn afresh each time, so they keep step with nothing."""
_AWAITED = {"heat": charts.HOT + 10, "cool": charts.COLD - 10}
"""By a step's command, a temperature that ends the step."""


class Waits(NamedTuple):
    timed: list[float]
    """From each reading to its command."""
    passed: list[float]
    """From each moment at which a reading was due, but the last command had not come, to then."""


class Sensors:
    """Every message has a new id, and a new value for each signal."""

    def __init__(self, site: Site, equipment: Equipment, sender: Sender, signals: int) -> None:
        self.site, self.equipment, self.sender = site, equipment, sender
        self.random = random.Random(1)
        self._names = charts.signal_names(signals)
        self._last_command: dict[str, str] = {}

    def ordinary(self, station: str, **values: float) -> Message:
        """A reading that the guard and the transition look at, and that changes neither."""
        data = {name: round(self.random.uniform(20, 80), 4) for name in self._names} | values
        event = Envelope(str(uuid.uuid4()), f"urn:sensor:{station}", "stepchord.signal.v1", data)
        return encode(event, f"app/equipment/{station}/events")

    def decisive(self, station: str) -> Message:
        """A reading that makes true the transition for which the station's job is waiting."""
        return self.ordinary(station, temperature=_AWAITED[self._last_command.get(station, "heat")])

    def start_job(self, station: str) -> None:
        with self.site.mes(station, watch=charts.watching(self._names)) as mes:
            start_job(mes, "watch")
        self.equipment.tell(self.ordinary(station))
        self.next_command(station)

    def next_command(self, station: str) -> Command:
        """Wait for the command of the job's next step, and answer it."""
        command = self.equipment.take()
        came_to = command.message.topic.split("/")[2]
        if came_to != station or command.type == self._last_command.get(station):
            raise RuntimeError(f"{came_to} got {command.type}, which no reading asked for")
        self._last_command[station] = command.type
        self.equipment.reply(command)
        return command

    def time_one(self, station: str) -> float:
        """From a reading to its command. So all that was sent before it has been applied, too."""
        sent = self.equipment.tell(self.decisive(station))
        return self.next_command(station).at - sent

    def time_many(self, station: str, begin: float, end: float, into: Waits) -> None:
        moment = begin + self.random.uniform(*_GAP_MS)
        while moment < end:
            self.equipment.expect_nothing_until(moment)
            into.timed.append(self.time_one(station))
            now = now_ms()
            while (moment := moment + self.random.uniform(*_GAP_MS)) < min(now, end):
                into.passed.append(now - moment)


@contextmanager
def watched(stations: Sequence[str], signals: int = 1) -> Iterator[Sensors]:
    """A plant with a running job at each of these stations."""
    with Site() as site:
        site.with_servers().start()
        url = site.settings.mqtt
        with Sender(url) as sender, Equipment(url, "+") as equipment:
            sensors = Sensors(site, equipment, sender, signals)
            for station in stations:
                sensors.start_job(station)
            yield sensors
        if "being dropped" in (said := site.broker.log.read_text()):
            raise RuntimeError(f"the broker's queue was full, and it lost messages: {said[-500:]}")
