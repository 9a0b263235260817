"""One fault run, from starting the plant to what a new subscriber finds at the end."""

import math
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass

from tests.storm import chart, checker, transcript
from tests.storm.equipment import Equipment
from tests.storm.havoc import VICTIMS, Havoc
from tests.storm.loop import Loop
from tests.storm.mes import Mes
from tests.storm.resuming import resumptions
from tests.storm.story import Story
from tests.support.peer import Peer

_START_SECONDS = 90
_SETTLE_SECONDS = 20
_REPORT_SECONDS = 30


@dataclass(frozen=True)
class Storm:
    seed: int = 1
    jobs: int = 1000
    stations: int = 4
    pace: float = 6.0
    victims: tuple = VICTIMS
    rounds: float = math.inf
    """How often each victim is killed at most. It is at least once."""
    without: str = ""
    small: bool = False
    replicas: int = 0
    """If not 0, Redis has two replicas and three Sentinels, and this many replicas are required."""
    patience: float = 30
    """With no result or command for this long, killing pauses. As long again ends the run."""


def run(storm, directory, tell=lambda _: None):
    """Gives the story. Logs and `transcript.jsonl` are left in `directory`."""
    loop = Loop()
    stations = [f"cell-{number + 1}" for number in range(storm.stations)]
    try:
        with (
            Havoc(
                loop,
                directory,
                stations,
                small=storm.small,
                without=storm.without,
                replicas=storm.replicas,
            ) as havoc,
            closing((mes := Mes(loop, havoc.mqtt_url, storm.seed, stations, storm.jobs)).session),
            closing((equipment := Equipment(loop, havoc.mqtt_url, storm.seed)).session),
        ):
            _await(loop, havoc, lambda: mes.session.subscribed and equipment.session.subscribed)
            mes.configure()
            _await(loop, havoc, lambda: mes.answered)
            havoc.save_broker()
            equipment.sensors.begin(stations)
            mes.begin()
            havoc.rage(storm.seed, storm.victims, storm.pace, storm.rounds)

            def report():
                tell(f"{mes.finished} jobs finished, {havoc.kills} kills")
                loop.after(_REPORT_SECONDS, report)

            loop.after(_REPORT_SECONDS, report)

            def stuck():
                progress_at = max(mes.progress_at, equipment.progress_at)
                return time.monotonic() > progress_at + storm.patience

            while not (mes.done and havoc.kills >= len(storm.victims)) and not havoc.crashed:
                loop.run(seconds=0.2)
                if stuck():
                    havoc.paused = True
                    _await(loop, havoc, lambda: True)
                    if not loop.run(lambda: not stuck(), storm.patience):
                        break
                    havoc.paused = False
            havoc.paused = True
            _await(loop, havoc, lambda: True)
            return _settle(loop, havoc)
    finally:
        transcript.save(loop.transcript, directory / "transcript.jsonl")


def _await(loop, havoc, condition):
    in_time = loop.run(lambda: havoc.crashed or (havoc.all_up and condition()), _START_SECONDS)
    assert not havoc.crashed, havoc.crashed
    assert in_time, f"the plant did not start within {_START_SECONDS} s"


def _settle(loop, havoc):
    """The last deletions and stop commands may still be on their way."""
    end = time.monotonic() + _SETTLE_SECONDS
    while True:
        loop.run(seconds=0.5)
        with Peer(havoc.mqtt_url, "app/#") as newcomer:
            newcomer.settle()
            loop.note("found", "", {}, {m.topic: m.data for m in newcomer.seen if m.retain})
        loop.note("listed", "", {}, havoc.ask("resource", "list"))
        story = Story(loop.transcript)
        rules = checker.retained_topics_end_true, checker.open_valves, checker.no_vise_is_left_taken
        unsettled = any(any(rule(story)) for rule in rules)
        if not unsettled or time.monotonic() > end:
            return story


def summary(story):
    def counts(names):
        return ", ".join(f"{n} {name}" for name, n in Counter(names).most_common()) or "none"

    jobs, entries = story.jobs, story.entries
    commands = sum(len(job.commands) for job in jobs)
    heard = sum(e.kind == "heard" and e.place == "equipment/commands" for e in entries)
    sent = [each.id for each in entries if each.kind == "sent" and each.type != chart.SIGNAL]
    readings = [each.id for each in entries if each.kind == "sent" and each.type == chart.SIGNAL]
    waits = sorted((seconds, back.topic) for seconds, back in resumptions(story))
    lines = [
        f"jobs: {len(jobs)} under {len({(job.station, job.id) for job in jobs})} ids, "
        f"in {entries[-1].at - entries[0].at:.0f} s",
        f"outcomes: {counts(job.result.get('outcome', 'without result') for job in jobs)}",
        f"not as planned: {len(checker.unplanned(story))}; "
        f"valves left open: {len(list(checker.open_valves(story)))}",
        *(f"  {job}: {job.result.get('reason', '')}" for job in checker.unplanned(story)),
        f"vises: {counts(c.data['vise'] for j in jobs for c in j.commands if c.type == 'clamp')}",
        f"killed: {counts(e.data['role'] for e in entries if e.kind == 'killed')}",
        f"commands: {commands}, and {heard - commands} repeats under the same id",
        f"calls, replies and events: {len(set(sent))}, and {len(sent) - len(set(sent))} repeats",
        f"readings: {len(set(readings))}, and {len(readings) - len(set(readings))} repeats",
    ]
    if waits:
        median, (worst, name) = waits[len(waits) // 2][0], waits[-1]
        lines.append(f"work resumed after: median {median:.1f} s, worst {worst:.1f} s ({name})")
    return "\n".join(lines)
