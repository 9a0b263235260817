"""SIGKILL at each fault point, in each role that comes to it."""

import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from store.redis.faultpoints import Point
from tests.faults.forks import serving_only
from tests.faults.job import PATIENCE, run_and_check
from tests.faults.wrapper import Fault
from tests.support.marks import slow_except
from tests.support.waiting import until

COMMIT = (Point.BEFORE_COMMIT, Point.AFTER_COMMIT)
SEND = (Point.BEFORE_TASK_SEND, Point.AFTER_TASK_SEND)
REPORT = (Point.BEFORE_CHORD_REPORT, Point.AFTER_CHORD_REPORT)
PUBLISH = (Point.BEFORE_PUBLISH, Point.AFTER_PUBLISH)
ACKNOWLEDGE = (Point.BEFORE_ACKNOWLEDGE, Point.AFTER_ACKNOWLEDGE)
DEVICE_POINTS = {Point.BEFORE_DEVICE_WRITE, Point.AFTER_DEVICE_WRITE}
"""Only the gateway comes to these, and its own tests kill it there."""

# The occurrence is one that matters: the MES's second call is StoreAndStart, the worker's third
# task opens the valve, and the equipment's third command is one of a leg.
OCCURRENCES = {
    "mes": {COMMIT: 2, SEND: 1, REPORT: 1, PUBLISH: 2, ACKNOWLEDGE: 2},
    "equipment": {COMMIT: 3, SEND: 1, REPORT: 1, PUBLISH: 3, ACKNOWLEDGE: 2},
    "worker": {COMMIT: 3, SEND: 1, REPORT: 1, (Point.TASK_TAKEN,): 3},
    "publisher": {PUBLISH: 6, ACKNOWLEDGE: 1},
    "beat": {COMMIT: 1, SEND: 1, REPORT: 1},
    "clock": {COMMIT: 2},
}
FAULTS = [
    Fault(role, point, nth)
    for role, pairs in OCCURRENCES.items()
    for points, nth in pairs.items()
    for point in points
]
PLACES = {(fault.role, fault.point) for fault in FAULTS}
BY_STATION = ("mes", "equipment", "worker", "publisher")
AT_ONCE = 30


def test_every_point_is_in_the_table():
    assert {point for _, point in PLACES} == set(Point) - DEVICE_POINTS


@pytest.mark.parametrize("role", slow_except(["equipment"], among=BY_STATION))
def test_a_bridge_or_a_worker_dies_at_each_point(site, role):
    faults = [fault for fault in FAULTS if fault.role == role]
    assert side_by_side(site, faults) == faults
    assert reached(site).keys() <= PLACES


@pytest.mark.slow
def test_beat_dies_at_each_point(site):
    site.start_all(without=("beat",))
    faults = [fault for fault in FAULTS if fault.role not in BY_STATION]
    with ThreadPoolExecutor(len(faults)) as pool:
        jobs = []
        for fault in faults:  # There is one sweeper, so each dies before the next is started.
            victim = site.spawn("beat", fault=fault)
            jobs.append(pool.submit(run_and_check, site, str(fault)))
            until(lambda: not victim.running, PATIENCE, fault)  # noqa: B023
            assert victim.exit_code == -signal.SIGKILL
        site.spawn("beat")
    assert failures(faults, jobs) == {}
    assert reached(site).keys() <= PLACES


@pytest.mark.slow
@pytest.mark.timeout(900)
@pytest.mark.parametrize("role", [*BY_STATION, "beat"])
def test_a_role_dies_at_every_occurrence_of_every_point(site, role):
    site.start_all()
    run_and_check(site, "undisturbed")
    faults = [
        Fault(role, Point(point), nth)
        for (where, point), count in reached(site).items()
        for nth in range(1, count + 1)
        if where == role
    ]
    struck = []
    if role == "beat":
        site.stop("beat")
        for fault in faults:
            struck += outlive(site, {fault: ("beat",)})
            site.stop("beat")
    else:
        for first in range(0, len(faults), AT_ONCE):
            for each in (*BY_STATION, "beat"):
                site.stop(each)
            struck += side_by_side(site, faults[first : first + AT_ONCE])
    print(f"{role} died at {len(struck)} of {len(faults)} occurrences")
    # Timing merges some commits and publishes, so the last few may not come in every run.
    assert {(role, fault.point) for fault in struck} == {p for p in PLACES if p[0] == role}
    assert len(struck) >= 0.6 * len(faults)


def side_by_side(site, faults):
    """Each fault has a station and a process to itself. The other roles are shared."""
    shared = [site.spawn("beat")]
    for role in BY_STATION:
        stations = [str(fault) for fault in faults if fault.role != role] or ["none"]
        shared.append(site.spawn(role, *serving_only(stations)))
    for process in shared:
        process.wait_ready()
    return outlive(site, {fault: (fault.role, "--station", str(fault)) for fault in faults})


def outlive(site, commands):
    """Runs a job for each fault, and restarts what dies. Gives the faults that struck."""
    victims = {fault: site.spawn(*command, fault=fault) for fault, command in commands.items()}
    for victim in victims.values():
        try:
            victim.wait_ready()
        except AssertionError:  # The equipment bridge acknowledges an index before it is ready.
            if victim.exit_code != -signal.SIGKILL:
                raise
    with ThreadPoolExecutor(len(victims)) as pool:
        jobs = [pool.submit(run_and_check, site, str(fault)) for fault in commands]
        while wait(jobs, timeout=0.1).not_done:
            for fault in [fault for fault, victim in victims.items() if not victim.running]:
                assert victims.pop(fault).exit_code == -signal.SIGKILL
                site.spawn(*commands[fault])
    assert failures(commands, jobs) == {}
    return [fault for fault in commands if fault not in victims or not victims[fault].running]


def failures(faults, jobs):
    found = zip(faults, (job.exception() for job in jobs), strict=True)
    return {str(fault): error for fault, error in found if error}


def reached(site):
    return sum((process.reached for process in site.children), Counter())
