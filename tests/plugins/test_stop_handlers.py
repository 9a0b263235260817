"""`stop_handler` on real workers, judged by the file in which the handlers switch their device."""

import signal
from itertools import groupby

import pytest

from engine.pending_calls import turn_of
from graph.advance import advance
from graph.job.inputs import Call
from graph.job.lifecycle import Method
from store import keys
from store.redis.lease import Lease
from store.redis.transaction import Transaction
from store.stations.record import load_station
from tests.plugins.support import calling, gone
from tests.plugins.test_calls import ended_task, start
from tests.plugins.test_calls import run as run_job
from tests.support.core import action, assign, parallel, pull, recipe, reset
from tests.support.waiting import freeze, until


class Device:
    def __init__(self, directory):
        self._log = directory / "device"
        self._log.touch()

    def action(self, step="A", qualifier="N", parameters=(), **fields):
        parameters = {"log": str(self._log), **dict(parameters)}
        handlers = {"handler": "device.on", "stop_handler": "device.off"}
        return action("call", "pump", step, qualifier, parameters=parameters, **handlers, **fields)

    def recipe(self, parameters=(), **fields):
        return recipe("A B", "A>B if done", actions=[self.action("A", "N", parameters, **fields)])

    def states(self, count=0):
        """Waits for this many changes of state, and returns all so far."""

        def read():
            return [state for state, _ in groupby(self._log.read_text().split())]

        until(lambda: len(read()) >= count, what=f"{count} changes of state")
        return read()


@pytest.fixture
def device(tmp_path):
    return Device(tmp_path)


def call(mes, method, job="J"):
    assert mes.call(method, {"JobOrderID": job}).data["ReturnStatus"] == 1


def at_rest(inside):
    until(lambda: not inside.run("J").occupying)


def halted(inside):
    return load_station(Transaction(inside.db), inside.station).halted


def test_it_stops_each_device_of_a_loop_and_nothing_goes_to_mqtt(
    site, mes, equipment, inside, device
):
    fill = device.action(parameters={"head": "${head}"}, identity=["head"])
    actions = [fill, assign("A", "P0", head="${head + 1}")]
    start(mes, recipe("A B", "A>B if head >= 2", "A>A", actions=actions, variables={"head": 1}))
    assert mes.result("J").outcome == "completed"
    assert (device.states(), equipment.got(0)) == (["1on", "1off", "2on", "2off"], [])
    stops = [each.note for each in inside.notes("J", "action") if each.note.purpose == "stop"]
    assert [ended_task(site, each.attempt)[0] for each in stops] == ["SUCCESS"] * 2


def test_after_abort_it_waits_for_its_start_to_die_but_not_for_a_free_process(
    mes, inside, device, trial
):
    start(mes, device.recipe({"stays": True}))
    device.states(1)
    for job in ("busy", "queued"):  # They take both of the worker's processes.
        start(mes, trial.recipe("wait"), job)
    until(lambda: trial.keys and inside.active("queued"))
    call(mes, "Abort")
    at_rest(inside), until(lambda: len(trial.keys) == 2)
    assert (device.states(), halted(inside)) == (["on", "off"], "")
    trial.let_go()


@pytest.mark.slow
def test_a_start_that_never_got_a_process_does_not_delay_it(mes, inside, device, trial):
    for job in "KL":
        start(mes, trial.recipe("wait"), job)
    until(lambda: len(trial.keys) == 2)
    start(mes, device.recipe())
    (attempt,) = until(lambda: inside.run("J").root.attempts)
    until(lambda: inside.redis.exists(keys.calling(attempt)))
    call(mes, "Abort"), at_rest(inside), trial.let_go()
    until(lambda: not inside.redis.exists(keys.calling(attempt)))
    assert device.states() == ["off"]


def test_a_pause_kills_an_unfinished_start_and_resume_calls_it_again(
    site, mes, equipment, inside, device, trial
):
    start(mes, device.recipe({"stays": True}, while_paused="stop"))
    device.states(1)
    (first,) = inside.run("J").root.attempts
    call(mes, "Pause")
    assert device.states(2) == ["on", "off"]
    assert ended_task(site, first)[0] == "REVOKED"
    trial.let_go(), call(mes, "Resume")
    until(lambda: not inside.run("J").root.attempts)
    call(mes, "Pause"), call(mes, "Resume")  # This time, the start had returned.
    device.states(5), equipment.signal({"done": True})
    assert mes.result("J").outcome == "completed"
    assert device.states() == ["on", "off"] * 3


@pytest.mark.slow
def test_it_never_runs_beside_a_start_that_another_leg_resets(
    mes, equipment, inside, device, trial
):
    actions = [
        device.action("On", "S", {"stays": True}),
        pull("enough", "Wait"),
        reset("pump", "Off"),
    ]
    legs = parallel("Both", "On", "Wait Off")
    start(mes, recipe("I On Wait Off", "I>Both", branches=[legs], actions=actions))
    device.states(1), equipment.event("enough", {}, job="J")
    until(lambda: inside.notes("J", "off"))
    assert run_job(mes, calling("echo"), "meanwhile").outcome == "completed"
    trial.let_go()
    assert mes.result("J").outcome == "completed"
    assert device.states() == ["on", "off"]


@pytest.mark.slow
def test_pause_and_resume_types_of_a_call_are_commands(mes, equipment, inside, device):
    equipment.auto_reply({"*": None})
    start(mes, device.recipe(pause_type="pump.hold", resume_type="pump.restart"))
    until(lambda: inside.notes("J", "result"))
    call(mes, "Pause"), call(mes, "Resume"), equipment.got(2), equipment.signal({"done": True})
    assert mes.result("J").outcome == "completed"
    assert [each.type for each in equipment.commands] == ["pump.hold", "pump.restart"]
    assert device.states() == ["on", "off"]


@pytest.mark.parametrize(
    ("how", "seconds", "cause"),
    [("stuck", 30, "the relay is stuck"), ("hangs", 0.2, "timed out after 0.2 s")],
)
def test_its_failure_halts_the_station(mes, inside, device, how, seconds, cause):
    start(mes, device.recipe({how: True}, stop_timeout_seconds=seconds))
    device.states(1), call(mes, "Abort")
    assert cause in until(lambda: halted(inside))


@pytest.mark.slow
def test_it_is_sent_again_if_it_is_lost_with_its_worker(site, mes, inside, device):
    start(mes, device.recipe({"stays": True}))
    device.states(1)
    site.kill("worker"), call(mes, "Abort"), call(mes, "Clear")
    assert inside.redis.delete(f"station.{inside.station}")
    site.start("worker")
    assert device.states(2) == ["on", "off"]


@pytest.mark.slow
def test_it_waits_for_a_start_that_another_runner_has_yet_to_kill(site, mes, inside, device):
    start(mes, device.recipe())
    until(lambda: inside.notes("J", "result"))
    stopping, _ = advance(inside.run("J"), Call(Method.ABORT), inside.db.clock.now())
    (stop,) = stopping.root.attempts
    theirs = Lease(inside.redis, keys.calling(turn_of(stopping, stop).device), 60)
    until(theirs.take), call(mes, "Abort")
    until(lambda: inside.redis.exists(keys.calling(stop)))
    assert run_job(mes, calling("echo"), "meanwhile").outcome == "completed"
    assert device.states() == ["on"]
    theirs.give_back()
    assert device.states(2) == ["on", "off"]


@pytest.mark.slow
def test_a_start_is_killed_while_redis_is_silent_and_then_runs_again(site, mes, trial):
    start(mes, trial.recipe("spin", stop_handler="echo"))
    (pid,) = until(lambda: trial.pids)
    freeze(site.redis)
    try:
        until(lambda: gone(pid))
    finally:
        site.redis.send(signal.SIGCONT)
    until(lambda: len(trial.keys) == 2), call(mes, "Abort")
    assert trial.keys[0] == trial.keys[1]
