"""Sub-recipes, each in a scope of its own."""

from tests.support.core import Job, action, push, recipe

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
