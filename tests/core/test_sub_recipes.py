"""Sub-recipes, each in a scope of its own."""

import pytest

from tests.support.core import Job, action, push, recipe, switch

DOSE = recipe(
    "Open",
    actions=[push("open", "Open", stop_type="shut", parameters={"litres": "${litres}"})],
    parameters=[{"name": "litres", "required": True, "max": 50}],
    on_abort=[push("dose_aborted")],
    on_pause=[push("dose_paused")],
)


def batch(condition="always", litres=5, **more):
    fields = {"parameters": {"litres": litres}, "returns": {"total": "dosed"}} | more
    dose = action("recipe", "dose", "A", work_master="dose", **fields)
    chart = recipe("A B", f"A>B if {condition}", actions=[dose, push("next", "B")])
    return Job(chart, subs={"dose": DOSE})


def test_parameters_go_in_and_only_returns_come_out():
    job = batch()
    assert job.command("open").data == {"litres": 5}
    job.reply("open", private=1), job.reply("shut", dosed=4.9)
    assert (job.started, job.variables) == (["A", "dose/Open", "B"], {"total": 4.9})


def test_a_parameter_out_of_its_limits_aborts_before_anything_moves():
    job = batch(litres=60)
    assert (job.outcome, job.sent) == ("chart_error", [])
    assert 'parameter "litres" must be at most 50, not 60' in job.reason


def test_in_cancel_mode_it_is_stopped_before_the_next_step_starts():
    job = batch("go", mode="cancel")
    job.signal(go=True)
    assert job.sent == ["open", "shut"]
    job.reply("shut", dosed=1)
    assert (job.sent[-1], job.variables["total"]) == ("next", 1)


def test_one_that_times_out_is_stopped_before_the_chart_continues():
    job = batch(timeout_seconds=3, on_timeout="continue").at(3)
    assert job.sent == ["open", "shut"]
    job.reply("shut")
    assert job.sent[-1] == "next"


def test_one_that_is_retried_starts_only_when_the_last_try_has_stopped():
    job = batch(timeout_seconds=3, retries=1).at(3)
    assert job.sent == ["open", "shut"]
    job.reply("shut")
    assert job.sent == ["open", "shut", "open"]


def test_a_fault_inside_aborts_the_job_and_names_the_place():
    job = batch()
    job.reply("open", error="dry")
    assert job.reason == 'action "open" of step "dose/Open" failed: dry'
    assert job.sent == ["open", "shut", "dose_aborted"]


def test_stop_and_pause_reach_it():
    job = batch()
    job.call("Pause"), job.call("Stop")
    assert (job.sent, job.state) == (["open", "dose_paused", "shut"], "suspended")
    job.reply("shut")
    assert job.outcome == "stopped"


def test_it_reads_signals_from_before_and_after_its_start():
    inner = recipe("W D", "W>D if early AND late")
    outer = recipe("A B", "A>B if early", actions=[action("recipe", "r", "B", work_master="in")])
    job = Job(outer, subs={"in": inner})
    job.signal(early=True), job.signal(late=True)
    assert job.outcome == "completed"


PUMPING = recipe("Pump Done", "Pump>Done if Pump.T >= 60", actions=[switch("pump", "Pump")])


def transfer(*ways, **more):
    run = action("recipe", "pumping", "A", work_master="sub", **more)
    hooks = {"on_stop": [push("unlock")], "on_abort": [push("unlock")]}
    main = recipe("A B C", *ways, actions=[switch("valve", "A"), run], **hooks)
    job = Job(main, subs={"sub": PUMPING})
    job.reply("valve.on")
    return job


@pytest.mark.parametrize("end", ["Stop", "Abort"])
def test_its_outputs_go_off_before_those_of_its_caller_and_before_the_hooks(end):
    job = transfer("A>B", "B>C")
    job.call(end)
    assert job.sent == ["valve.on", "pump.on", "pump.off", "valve.off", "unlock"]


def test_also_when_its_step_is_left():
    job = transfer("A>B if A.T >= 5", "B>C", mode="cancel")
    assert job.at(5).sent == ["valve.on", "pump.on", "pump.off", "valve.off"]


@pytest.mark.parametrize("mode", ["block", "cancel"])
def test_its_fault_is_retried_and_then_caught_once_its_outputs_are_off(mode):
    job = transfer(
        "A>B if pumping.failed", "B>C if never", retries=1, on_error="continue", mode=mode
    )
    for tries in (1, 2):
        job.reply("pump.on", "tripped")
        assert (job.sent[1:], job.active) == (["pump.on", "pump.off"] * tries, ["A"])
        job.reply("pump.off")
    job.reply("valve.off")
    assert (job.state, job.active) == ("running", ["B"])


def test_its_fault_can_hold_the_job():
    job = transfer("A>B", "B>C", on_error="hold")
    job.reply("pump.on", "tripped"), job.reply("pump.off")
    assert job.run.interruption.endswith('action "pump" of step "pumping/Pump" failed: tripped')
    job.call("Resume")
    assert job.sent[1:] == ["pump.on", "pump.off", "pump.on"]


def test_a_stop_that_fails_in_it_is_not_caught():
    job = transfer("A>B", "B>C", on_error="continue")
    job.reply("pump.on", "tripped"), job.reply("pump.off", "welded")
    assert job.state == "aborted"


@pytest.mark.parametrize(
    ("speed", "sent"),
    [(1, [(0, "pump.on")]), (2, [(0, "pump.on"), (3, "pump.off"), (3, "pump.on")])],
)
def test_the_next_step_never_runs_a_second_instance(speed, sent):
    def stir(step, speed):
        more = {"work_master": "sub", "mode": "cancel", "parameters": {"speed": speed}}
        return action("recipe", "stir", step, **more)

    ways = "A>B if A.T >= 3", "B>C if B.T >= 10"
    main = recipe("A B C", *ways, actions=[stir("A", 1), stir("B", speed)])
    job = Job(main, subs={"sub": PUMPING}, answering=True)
    assert job.at(20).timeline == [*sent, (13, "pump.off")]


@pytest.mark.parametrize("qualifiers", ["SP", "PS"])
def test_nor_does_a_pulse_beside_a_latch(qualifiers):
    stirs = [action("recipe", "stir", "A", q, work_master="sub", mode="cancel") for q in qualifiers]
    main = recipe("A B C", "A>B if A.T >= 3", "B>C if B.T >= 10", actions=stirs)
    job = Job(main, subs={"sub": PUMPING}, answering=True).at(20)
    assert job.sent == ["pump.on", "pump.off"] * (len(job.sent) // 2)
    assert job.timeline[-1] == (13, "pump.off")
