"""Every station's readings: a steady stream with bursts and repeats, and a pulse for each job.

Each message has the next `count`. A pulse is one message whose `probe` is a job's tag.
"""

import time
from collections import defaultdict, deque
from itertools import count
from random import Random

from tests.storm import chart
from tests.storm.story import UNSAVED_SECONDS

_EVERY_SECONDS = 0.05
_BURST, _BURSTS = 200, 0.005
_REPEATED = 0.3


class Sensors:
    def __init__(self, loop, session, seed):
        self._loop, self._session, self._random = loop, session, Random(f"{seed} sensors")
        self._counts = count(1)
        self._latest = defaultdict(lambda: deque(maxlen=100))
        self._pulsed_at = {}

    def begin(self, stations):
        for station in stations:
            self._stream(station)

    def pulse(self, station, tag):
        self._pulsed_at[station, tag] = time.time()
        for probe in ("", tag, ""):
            self._send(station, probe)

    def _stream(self, station):
        for _ in range(_BURST if self._random.random() < _BURSTS else 1):
            self._send(station, "")
        if self._random.random() < _REPEATED:
            self._session.send(*self._random.choice(self._latest[station]))
        self._make_up_for_the_broker()
        self._loop.after(_EVERY_SECONDS, self._stream, station)

    def _make_up_for_the_broker(self):
        """Give again the pulses that a killed broker may have lost, and no others."""
        while self._session.cuts:
            since = self._session.cuts.pop() - UNSAVED_SECONDS
            for (station, tag), at in tuple(self._pulsed_at.items()):
                if at > since:
                    self.pulse(station, tag)

    def _send(self, station, probe):
        number = next(self._counts)
        attributes = {"id": f"reading-{number}", "type": chart.SIGNAL}
        message = f"app/equipment/{station}/events", attributes, {"count": number, "probe": probe}
        self._latest[station].append(message)
        self._session.send(*message)
