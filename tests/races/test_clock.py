"""Steady time, on a real Redis whose date is set. Each `Clock` stands for a process."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from store import keys
from store.redis import clock
from store.redis.clock import Clock
from store.redis.connection import connect
from store.redis.lease import Lease
from store.redis.roundtrips import RoundTrips
from tests.support.waiting import freeze

HOUR = 3600

either_way = pytest.mark.parametrize("jump", [HOUR, -HOUR], ids=["forward", "back"])


@pytest.fixture
def redis(dated_redis):
    return connect(dated_redis.url)


def new_clock(redis):
    return Clock(redis, RoundTrips(redis))


def on_host(name, redis, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(clock, "this_boot", lambda: name)
        return new_clock(redis)


def skew(redis):
    return int(redis.get(keys.CLOCK_SKEW) or 0) / 1000


def keeping_pace(first):
    """Gives a check that a clock has moved by the time that has really passed, or a bit less."""
    began, origin = time.monotonic(), first.now().steady

    def check(later):
        moved = (later.now().steady - origin) / 1000
        assert -0.01 <= moved <= time.monotonic() - began + 0.01

    return check


@either_way
def test_a_jump_moves_the_date_and_not_steady_time(redis, date, jump):
    ours = new_clock(redis)
    check = keeping_pace(ours)
    date.set(jump)
    check(ours)
    assert ours.now().wall / 1000 == pytest.approx(time.time() + jump, abs=5)


@either_way
def test_many_processes_count_a_jump_once(redis, date, jump, monkeypatch):
    clocks = [on_host(f"host-{number % 3}", redis, monkeypatch) for number in range(8)]
    together = threading.Barrier(len(clocks))
    for each in clocks:
        each.now()
    check = keeping_pace(clocks[0])
    with ThreadPoolExecutor(len(clocks)) as pool:
        for times in (1, 2, 3):
            date.set(jump * times)
            list(pool.map(lambda each: (together.wait(), check(each)), clocks))
    assert skew(redis) == pytest.approx(3 * jump, abs=5)


@either_way
def test_the_first_to_look_may_have_just_started_or_have_missed_the_last_jump(redis, date, jump):
    idle = new_clock(redis)
    check = keeping_pace(idle)
    date.set(jump)
    check(new_clock(redis))
    date.set(2 * jump)
    check(idle)


@either_way
@pytest.mark.parametrize("restarted_too", [False, True])
def test_a_jump_across_a_restart_of_redis(dated_redis, redis, date, jump, restarted_too):
    ours = new_clock(redis)
    check = keeping_pace(ours)
    dated_redis.kill()
    date.set(jump)
    dated_redis.start()
    check(new_clock(redis) if restarted_too else ours)


def test_after_a_reboot_a_date_that_went_back_is_a_jump_and_one_that_went_on_is_the_outage(
    redis, date, monkeypatch
):
    check = keeping_pace(new_clock(redis))
    date.set(-HOUR)
    check(second := on_host("second boot", redis, monkeypatch))
    before = second.now().steady
    date.set(0)
    after = on_host("third boot", redis, monkeypatch).now().steady
    assert (after - before) / 1000 == pytest.approx(HOUR, abs=5)


def test_a_host_whose_uptime_stood_still_does_not_take_time_back(redis, date, monkeypatch):
    """As a paused virtual machine's does. The hour passes for Redis and for the other host."""
    monkeypatch.setattr(clock, "_SAVE_EVERY_MS", 0)
    paused, other = on_host("paused", redis, monkeypatch), on_host("other", redis, monkeypatch)
    paused.now(), other.now()
    date.set(HOUR)
    with monkeypatch.context() as patch:
        patch.setattr(clock, "uptime", lambda real=clock.uptime: real() + HOUR * 1000)
        seen = other.now().steady
    assert paused.now().steady >= seen
    assert skew(redis) == pytest.approx(0, abs=5)


def test_a_dead_bridges_lease_does_not_last_for_as_long_as_the_date_went_back(redis, date):
    ours = new_clock(redis)
    ours.now()
    assert Lease(redis, keys.lease("dead"), seconds=4).take()
    date.set(-HOUR)
    ours.now()
    assert 0 < redis.pttl(keys.lease("dead")) <= 5000


def test_neither_a_slow_round_trip_nor_a_frozen_process_is_a_jump(own_redis, monkeypatch):
    """Redis stalls for one. Meanwhile one is idle, and one is frozen with its answer in hand."""
    redis = connect(own_redis.url)
    monkeypatch.setattr(clock, "_SAVE_EVERY_MS", 0)
    slow, idle, frozen = new_clock(redis), new_clock(redis), new_clock(redis)
    slow.now(), idle.now()
    saved = frozen._saved

    def thawed():
        freeze(own_redis)
        threading.Timer(1.3, own_redis.send, [signal.SIGCONT]).start()
        slow.now(), slow.now(), idle.now()
        return saved()

    frozen._saved = thawed
    frozen.now(), frozen.now()
    assert skew(redis) == 0


def test_a_full_redis_still_tells_the_time(own_redis):
    redis = connect(own_redis.url)
    redis.config_set("maxmemory", 1)
    assert new_clock(redis).now().steady / 1000 == pytest.approx(time.time(), abs=5)
