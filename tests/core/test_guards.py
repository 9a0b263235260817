"""Guards, messages with values, and an operator's advance."""

import pytest

from graph import status
from graph.job.inputs import Advance, Answer, SingleStep, Skip
from tests.support.core import Job, action, assign, parallel, pull, push, recipe, refusal, switch

MESSAGE = "The tank is at ${temperature} °C."


def kettle(temperature=20, **guard):
    guard = {"name": "cool", "condition": "temperature < 95", "message": MESSAGE} | guard
    chart = recipe(
        "Fill Heat Done",
        "Fill>Heat if full",
        "Heat>Done if temperature >= 90",
        actions=[switch("heater", "Heat", while_paused="stop")],
        guards=[guard],
        variables={"temperature": temperature},
    )
    return Job(chart, answering=True)


@pytest.mark.parametrize(
    ("on_trip", "state", "outcome"),
    [("hold", "held", None), ("stop", "ended", "stopped"), ("abort", "aborted", "aborted")],
)
def test_a_guard_trips_before_a_transition_fires(on_trip, state, outcome):
    job = kettle(on_trip=on_trip)
    job.signal(full=True), job.signal(temperature=97.0)
    assert (job.state, job.outcome, job.sent) == (state, outcome, ["heater.on", "heater.off"])
    assert (job.reason or job.run.interruption) == "The tank is at 97 °C."
    assert job.started == ["Fill", "Heat"]


@pytest.mark.parametrize(("value", "shown"), [(99, "99"), (None, "?"), ("offline", "offline")])
def test_it_trips_before_a_steps_actions_start_if_false_unknown_or_in_error(value, shown):
    job = kettle(value, steps=["Heat"])
    assert job.state == "running"
    job.signal(full=True)
    assert (job.sent, job.run.interruption) == ([], f"The tank is at {shown} °C.")


def test_without_a_message_the_reason_has_the_condition_and_its_values():
    assert (
        '"temperature < 95" is false (temperature = 97)' in kettle(97, message="").run.interruption
    )


def test_nothing_resumes_the_job_while_it_is_tripped():
    job = kettle()
    job.signal(full=True), job.call("Pause"), job.signal(temperature=97), job.signal(temperature=96)
    for refused in (job.call("Resume"), job.feed(SingleStep()), job.feed(Advance(reason="go"))):
        assert refusal(refused).message == 'guard "cool" is tripped: The tank is at 96 °C.'
    job.signal(temperature=80)
    assert (job.state, status.tripped_guards(job.run, job.now)) == ("suspended", [])
    job.call("Resume")
    assert job.sent == ["heater.on", "heater.off", "heater.on"]


def test_nor_does_skipping_the_last_held_action():
    guards = [{"name": "shut", "condition": "NOT ajar"}]
    chart = recipe("A", actions=[push("a", "A", on_error="hold")], guards=guards)
    job = Job(chart | {"variables": {"ajar": False}})
    job.reply("a", "jam"), job.signal(ajar=True)
    assert "tripped" in refusal(job.feed(Skip(job.command("a").id))).message


def test_a_guard_aborts_a_paused_job():
    job = kettle(on_trip="abort")
    job.call("Pause"), job.signal(temperature=97)
    assert job.state == "aborted"


def test_what_a_step_assigns_is_seen_before_its_next_action():
    guards = [{"name": "low", "condition": "rpm < 100"}]
    actions = [assign("A", rpm=500), switch("motor", "A")]
    job = Job(recipe("A", actions=actions, guards=guards, variables={"rpm": 0}))
    assert (job.state, job.sent) == ("held", [])
    job.signal(rpm=50), job.call("Resume")
    assert job.sent == ["motor.on"]


@pytest.mark.parametrize("qualifier", ["N", "S"])
def test_a_guard_covers_the_sub_recipes_of_its_steps(qualifier):
    run = action("recipe", "dose", "A", qualifier, work_master="sub", mode="cancel")
    guards = [{"name": "shut", "condition": "shut", "steps": ["A"]}]
    ways = f"A>B if {qualifier == 'S'}", "B>C if never"
    main = recipe("A B C", *ways, actions=[run], guards=guards, variables={"shut": True})
    sub = recipe("P Q", "P>Q if never", actions=[switch("pump", "P", while_paused="stop")])
    job = Job(main, subs={"sub": sub}, answering=True)
    job.signal(shut=False)
    assert (job.state, job.sent) == ("held", ["pump.on", "pump.off"])


def test_grace_counts_from_the_steps_start_and_from_resume():
    guards = [{"name": "flow", "condition": "flow > 1", "steps": ["B"], "grace_seconds": 3}]
    job = Job(recipe("A B C", "A>B if A.T >= 10", "B>C if never", guards=guards))
    assert (job.at(12.9).state, job.at(13).state) == ("running", "held")
    job.at(60).call("Resume")
    assert (job.at(62.9).state, job.at(63).state) == ("running", "held")


def test_a_guard_may_have_a_timer():
    job = kettle(condition="NOT TON(temperature > 95, T#2s)")
    job.signal(temperature=97), job.at(1).signal(temperature=90), job.signal(temperature=97)
    assert (job.at(2.9).state, job.at(3).state) == ("running", "held")


def test_a_guard_sees_events_in_a_pause():
    guards = [{"name": "cool", "condition": "temp < 95"}]
    chart = recipe("A B", "A>B if temp >= 80", actions=[pull("probe", "A")], guards=guards)
    job = Job(chart | {"parameters": [{"name": "temp", "default": 20}]})
    job.event("probe", temp=97), job.event("probe", temp=85), job.call("Resume")
    assert job.outcome == "completed"


def test_a_prompt_shows_its_values():
    message = "Add ${kg * 2} kg of ${{raw material}} to ${tank}, at ${1 +} and $5."
    ask = action("prompt", "add", "A", message=message)
    job = Job(recipe("A", actions=[ask], variables={"kg": 0.35, "raw material": "${kg}"}))
    shown = "Add 0.7 kg of ${kg} to ?, at ${1 +} and $5."
    assert job.notes("action")[0]["message"] == shown
    assert shown in status.waits(job.run, job.now)[0].text


def stuck():
    actions = [switch("pump", "Fill", while_paused="stop"), pull("full", "Fill")]
    ways = "Fill>Heat if level > 80", "Fill>Dump if spoiled"
    return Job(recipe("Fill Heat Dump", *ways, actions=actions), answering=True)


@pytest.mark.parametrize(("to", "reached"), [("", "Heat"), ("dump", "Dump")])
def test_advance_takes_a_transition_and_says_who_and_why(to, reached):
    job = stuck()
    job.feed(Advance(to=to, reason="probe is dead", by="ann"))
    assert (job.started, job.sent) == (["Fill", reached], ["pump.on", "pump.off"])
    note = {"step": "Fill", "to": reached, "reason": "probe is dead", "by": "ann"}
    assert job.notes("advanced") == [note]


def test_a_step_that_is_advanced_in_a_pause_does_not_restart_its_pump():
    job = stuck()
    job.call("Pause"), job.feed(Advance(reason="full enough"))
    assert job.active == ["Fill"]
    job.call("Resume")
    assert (job.outcome, job.sent) == ("completed", ["pump.on", "pump.off"])


@pytest.mark.parametrize(
    ("request_", "said"),
    [
        (Advance("L"), "needs a reason"),
        (Advance(reason="x"), 'is waiting at "L", "R": name the step'),
        (Advance("Done", reason="x"), 'is not waiting at "Done"'),
        (Advance("L", "R2", "x"), 'no transition to "R2", but to "L2"'),
    ],
)
def test_what_advance_refuses(request_, said):
    ways = "A>Both", "L>L2 if never", "R>R2 if never", "Both>Done"
    job = Job(recipe("A L L2 R R2 Done", *ways, branches=[parallel("Both", "L L2", "R R2")]))
    assert said in refusal(job.feed(request_)).message


def test_an_answer_beyond_a_parameters_limits_is_refused():
    ask = action("prompt", "ask", "A", message="How hot?", fields=[{"name": "t", "type": "number"}])
    job = Job(recipe("A", actions=[ask], parameters=[{"name": "t", "default": 60, "max": 80}]))
    ((_, prompt),) = status.open_prompts(job.run)
    assert "at most 80" in refusal(job.feed(Answer(prompt.id, {"t": 500}))).message
