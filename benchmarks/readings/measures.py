"""Readings while a job runs that reads them. Whatever is compared takes turns."""

import sys
from collections.abc import Callable, Iterator, Sequence
from statistics import median

from benchmarks.equipment import Command, now_ms
from benchmarks.figures import Figure, p99, ratio
from benchmarks.readings.sender import Sending
from benchmarks.readings.sensors import Sensors, Waits, watched
from benchmarks.site import Site

_ROUNDS = 5
_AT_ONCE = 10_000
_BURST = 5_000
_FLOOD_A_SECOND = 1_500
_TURN_SECONDS = 8
"""Five turns give about 1,300 timed readings on each side."""
_STATIONS, _SIGNALS = 100, 20
_FEWER, _VERY_MANY = 30_000, 300_000
_LATEST_MS = 100
"""A stream is not the steady one that it claims to be if a twentieth of it is later than this."""

Schedule = list[tuple[float, str]]
"""When each message of a turn is due, in milliseconds from its beginning, and from what station."""


def reading_rate() -> Iterator[Figure]:
    """From the first of many readings, sent at once, to the command that the last one causes."""
    ours, bare = [], []
    with watched(["ours"]) as sensors:
        module = "benchmarks.readings.bare"
        site = sensors.site
        site.spawn("bare", [sys.executable, "-m", module, site.settings.mqtt, "bare"]).wait_ready()
        for _ in range(1 + _ROUNDS):  # The first warms up, and fills what is bounded.
            sending = _at_once(sensors, "ours", _AT_ONCE)
            ours.append(_rate(sending, sensors.next_command("ours")))
            sending = _at_once(sensors, "bare", _AT_ONCE)
            command = sensors.equipment.take()
            if (count := int(command.message.payload)) != _AT_ONCE:
                raise RuntimeError(f"the bare subscriber got {count} of {_AT_ONCE} messages")
            bare.append(_rate(sending, command))
    measure = "Readings a second, to a bare paho subscriber's"
    yield ratio(measure, median(ours[1:]), median(bare[1:]), "/s", at_least=0.5)


def reading_beside_flood() -> Iterator[Figure]:
    with watched(["s", "noisy"]) as sensors:
        quiet, loaded, rate = _in_turns(sensors, "s", lambda: _flood("noisy"))
    measure = f"Reading to command while another station sends {rate:,.0f} a second"
    yield _medians(measure, loaded, quiet, at_most=2)
    yield _tail(loaded, quiet, at_most=100)


def reading_in_flood() -> Iterator[Figure]:
    with watched(["s"]) as sensors:
        quiet, loaded, rate = _in_turns(sensors, "s", lambda: _flood("s"))
    yield _medians(
        f"Reading to command at a station that sends {rate:,.0f} a second", loaded, quiet
    )
    yield _tail(loaded, quiet, at_most=250)


def reading_stations() -> Iterator[Figure]:
    """Each station sends once a second, at a moment of its own. One of them is timed."""
    stations = [f"station-{number}" for number in range(_STATIONS)]
    with watched(stations, _SIGNALS) as sensors:

        def independent() -> Schedule:
            phases = {station: sensors.random.random() for station in stations}
            seconds = range(_TURN_SECONDS)
            return sorted(((s + at) * 1000, each) for each, at in phases.items() for s in seconds)

        quiet, loaded, _ = _in_turns(sensors, stations[0], independent)
    measure = f"Reading to command while {_STATIONS} stations send {_SIGNALS} signals each second"
    yield _medians(measure, loaded, quiet, at_most=1.5)
    yield _tail(loaded, quiet)


def reading_burst() -> Iterator[Figure]:
    """One station's reading is published as soon as the broker has all of another's burst."""
    quiet, behind, whole = Waits([], []), [], []
    with watched(["s", "noisy"]) as sensors:
        for _ in range(2 * _ROUNDS):
            sensors.time_many("s", now_ms(), now_ms() + 1000, quiet)
            burst = [sensors.ordinary("noisy") for _ in range(_BURST)]
            sent = sensors.sender.send(burst).sent.result()
            behind.append(sensors.time_one("s"))
            sensors.time_one("noisy")
            whole.append(now_ms() - sent.began)
    basis = (
        f"{len(behind)} bursts, at worst {max(behind):,.0f} ms; {median(quiet.timed):.2f} ms when "
        f"quiet; a burst is applied in {median(whole):,.0f} ms"
    )
    measure = f"Reading to command behind another station's {_BURST:,} at once, median"
    yield Figure(measure, median(behind), " ms", basis)


def reading_memory() -> Iterator[Figure]:
    sizes = {}
    with watched(["s"]) as sensors:
        for count in range(_AT_ONCE, _VERY_MANY + 1, _AT_ONCE):
            sending = _at_once(sensors, "s", _AT_ONCE)
            sensors.next_command("s")
            sending.sent.result()
            if count in (_FEWER, _VERY_MANY):
                sizes[count] = _stored_kib(sensors.site)
    measure = f"Redis's memory for a station after {_VERY_MANY:,} readings, to {_FEWER:,}"
    yield ratio(measure, sizes[_VERY_MANY], sizes[_FEWER], "KiB", at_most=1.1)


ALL = (
    reading_rate,
    reading_beside_flood,
    reading_in_flood,
    reading_stations,
    reading_burst,
    reading_memory,
)


def _at_once(sensors: Sensors, station: str, count: int) -> Sending:
    ordinary = [sensors.ordinary(station) for _ in range(count - 1)]
    return sensors.sender.send([*ordinary, sensors.decisive(station)])


def _rate(sending: Sending, command: Command) -> float:
    sent = sending.sent.result()
    if sent.taken[-1] - sent.began > 0.8 * (command.at - sent.began):
        raise RuntimeError("the broker took the readings so slowly that it set the pace")
    return len(sent.taken) * 1000 / (command.at - sent.began)


def _flood(station: str) -> Schedule:
    count = _FLOOD_A_SECOND * _TURN_SECONDS
    return [(number * 1000 / _FLOOD_A_SECOND, station) for number in range(count)]


def _in_turns(
    sensors: Sensors, timed: str, schedule: Callable[[], Schedule]
) -> tuple[Waits, Waits, float]:
    """One station's waits when all is quiet, those under a load, and the load's lowest rate."""
    quiet, loaded, rates = Waits([], []), Waits([], []), []
    sensors.time_many(timed, now_ms(), now_ms() + 1000, Waits([], []))  # To warm up.
    for _ in range(_ROUNDS):
        sensors.time_many(timed, now_ms(), now_ms() + _TURN_SECONDS * 1000, quiet)
        offsets, stations = zip(*schedule(), strict=True)
        sending = sensors.sender.send(map(sensors.ordinary, stations), offsets)
        sensors.time_many(timed, sending.begins, sending.begins + offsets[-1], loaded)
        rates.append(_steady_rate(sending, offsets))
        for station in set(stations):  # Each job still runs, and no backlog is left for the quiet.
            sensors.time_one(station)
    return quiet, loaded, min(rates)


def _steady_rate(sending: Sending, offsets: Sequence[float]) -> float:
    """The messages a second that the broker took. It fails if they did not keep to their times."""
    taken = [at - sending.begins for at in sending.sent.result().taken]
    late = sum(at - due > _LATEST_MS for at, due in zip(taken, offsets, strict=True))
    rate, wanted = (len(times) * 1000 / times[-1] for times in (taken, offsets))
    if rate < 0.99 * wanted or late > len(taken) / 20:
        raise RuntimeError(
            f"the broker took {rate:,.0f} messages a second, of {wanted:,.0f}; "
            f"{late} of {len(taken)} were over {_LATEST_MS} ms late"
        )
    return rate


def _medians(measure: str, loaded: Waits, quiet: Waits, **target: float) -> Figure:
    measure = f"{measure}, median, to quiet"
    return ratio(measure, median(loaded.timed), median(quiet.timed), **target)


def _tail(loaded: Waits, quiet: Waits, at_most: float | None = None) -> Figure:
    """A stall delays the readings that are timed, so it would count once however long it was.

    The moments that passed in it are therefore counted too, unless that lowers the figure.
    """
    slow, fast = (max(p99(w.timed), p99(w.timed + w.passed)) for w in (loaded, quiet))
    basis = f"{len(loaded.timed):,} readings, at worst {max(loaded.timed):,.0f} ms"
    basis += f"; {fast:.1f} ms when quiet"
    return Figure("The same, 99th percentile", slow, " ms", basis, at_most=at_most)


def _stored_kib(site: Site) -> float:
    """Of every key. Redis's own total would count its buffers, which come and go."""
    redis = site.engine.db.redis
    return sum(redis.memory_usage(key, samples=0) or 0 for key in set(redis.scan_iter())) / 1024
