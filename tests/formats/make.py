"""Write the fixture of today's format: `python -m tests.formats.make`.

A released format's files are never made again: later releases must cope with them as they are.
"""

import itertools
import json
import re
import tempfile
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

from engine.apply import Engine
from engine.settings import Settings
from graph.clock import Now
from stepchord.servers.programs import redis_server
from store import keys
from store.redis import clock
from store.redis.format import FORMAT, dump
from tests.formats.dumps import FOLDER, as_text, rows_of
from tests.formats.scene import Scene
from tests.formats.shapes import STORED, shape_of
from tests.support.plant import environment_with
from tests.support.servers import serving

EPOCH = 1_767_225_600_000
"""2026-01-01. The dump is old from the start, which shows that its age does not matter."""


class StillClock(clock.Clock):
    time = EPOCH

    def read_with(self, commands):
        answers = self._round_trips.ask(commands)
        return Now(self.time, self.time), answers

    def pass_time(self, seconds):
        self.time += seconds * 1000


def dump_of_the_scene(redis_url):
    """The same text each time, so that a difference between two is one of format."""
    engine = Engine(Settings.from_environment(environment_with(redis_url=redis_url)))
    engine.db.clock = still = StillClock(engine.db.redis, engine.db.round_trips)
    scene, runs = Scene(engine, still.pass_time), itertools.count(1)
    with (
        patch("secrets.token_hex", lambda size: f"{next(runs):0{size * 2}x}"),
        patch("celery.app.amqp.anon_nodename", lambda: "bridge"),
        patch("store.jobs.series.random", lambda: 0),
        patch("engine.readings.uptime", lambda: 0),
    ):
        scene.play()
    redis = engine.db.redis
    redis.set(keys.CLOCK_SKEW, 0)
    redis.hset(
        keys.CLOCK_READINGS, "station-pc/boot", dump(clock.ClockReading(still.time, 0, 0, 0))
    )
    facts = [("#", "steady", still.time)]
    facts += [("#", "unanswered", *whose, id) for whose, id in scene.unanswered.items()]
    text = as_text([*facts, *rows_of(redis)])
    text = _numbered(text, r"\b(?!0{8})[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b", _uuid)
    groups = defaultdict(str)
    for line in text.splitlines(keepends=True):
        groups[_stream_ids_of(line.split("\t")[1])] += line
    stream_id = r"(?<=\t)\d{13}-\d+\b"
    return "".join(_numbered(each, stream_id, lambda n: f"{EPOCH}-{n}") for each in groups.values())


def _stream_ids_of(key):
    """The archive's streams may have the same ids as others by chance, so each is numbered apart."""
    stream = keys.ARCHIVE_READINGS if key == keys.ARCHIVE_PROGRESS else key
    return stream if stream in (keys.ARCHIVE_JOURNAL, keys.ARCHIVE_READINGS) else ""


def _uuid(number):
    """For Celery's own, and those of answers. Ids that derive from a run start with zeros."""
    return f"ffffffff-0000-0000-0000-{number:012x}"


def _numbered(text, pattern, name):
    """Replace what is random, in order of appearance."""
    numbers = {}
    return re.sub(pattern, lambda found: name(numbers.setdefault(found[0], len(numbers))), text)


def main():
    with tempfile.TemporaryDirectory() as folder, serving(redis_server, Path(folder)) as redis:
        text = dump_of_the_scene(redis.url)
    (FOLDER / f"format-{FORMAT}.tsv").write_text(text, encoding="utf-8")
    lines = (
        f"{json.dumps(path)}: {json.dumps(words)}" for path, words in shape_of(*STORED).items()
    )
    (FOLDER / f"format-{FORMAT}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
