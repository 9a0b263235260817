"""Which output an action means, and the order in which outputs go off and on."""

import pytest

from graph.job.effects import Command, Notice, SendCall, StopFailed
from graph.job.inputs import Returned
from tests.support.core import Job, action, assign, parallel, push, recipe, reset, selection, switch


def heads(**more):
    fill = switch("valve", "Fill", parameters={"head": "${head}"}, **more)
    return recipe(
        "Fill Drain",
        "Fill>Drain if Fill.T >= 5 AND head >= 3",
        "Fill>Fill if Fill.T >= 5",
        actions=[fill, assign("Fill", "P0", head="${head + 1}"), switch("drain", "Drain")],
        variables={"head": 1},
    )


def with_data(job, name):
    return [(command.type, command.data.get(name)) for command in job.of(Command)]


def test_neighbours_that_share_a_name_but_no_stop_command_are_each_stopped():
    acid, water = switch("acid", "A") | {"name": "dose"}, switch("water", "B") | {"name": "dose"}
    job = Job(recipe("A B", "A>B", actions=[acid, water]))
    job.reply("acid.on")
    assert job.sent == ["acid.on", "acid.off"]
    job.reply("acid.off"), job.reply("water.on")
    assert job.sent == ["acid.on", "acid.off", "water.on", "water.off"]


def test_an_action_without_a_stop_command_shares_that_of_its_name():
    actions = [switch("pump", "A"), push("pump", "B", cloudevent_type="pump.slow")]
    job = Job(recipe("A B", "A>B", actions=actions), answering=True)
    assert job.sent == ["pump.on", "pump.slow", "pump.off"]


def test_each_identity_is_shut_before_the_next_opens():
    job = Job(heads(identity=["head"]), answering=True).at(20)
    valves = [(f"valve.{way}", head) for head in (1, 2, 3) for way in ("on", "off")]
    assert with_data(job, "head") == [*valves, ("drain.on", None), ("drain.off", None)]
    assert job.of(Notice) == []


def test_without_identity_it_is_taken_over_and_the_station_is_told():
    job = Job(heads(), answering=True).at(20)
    assert job.sent[:4] == ["valve.on", "valve.on", "valve.on", "valve.off"]
    assert [notice.data["after"] for notice in job.of(Notice)] == [{"head": 2}, {"head": 3}]
    assert "identity" in job.of(Notice)[0].reason


def test_set_points_are_taken_over_without_a_notice():
    job = Job(heads(identity=[]), answering=True).at(20)
    assert (job.sent[:4], job.of(Notice)) == (["valve.on"] * 3 + ["valve.off"], [])


def test_an_identity_that_changes_while_a_worker_is_awaited_is_stopped_first():
    zone = {"parameters": {"zone": "${zone}"}, "identity": ["zone"]}
    actions = [switch("heat", "A", **zone), switch("heat", "B", **zone)]
    job = Job(recipe("A B C", "A>B", "B>C if never", actions=actions, variables={"zone": 1}))
    job.working = False
    job.reply("heat.on"), job.signal(zone=2), job.work()
    assert with_data(job, "zone") == [("heat.on", 1), ("heat.off", 1)]
    job.reply("heat.off")
    assert with_data(job, "zone")[2:] == [("heat.on", 2)]


def test_an_identity_that_the_step_itself_assigns_is_stopped_first():
    zone = {"parameters": {"zone": "${zone}"}, "identity": ["zone"]}
    actions = [switch("heat", "A", **zone), assign("B", zone=2), switch("heat", "B", **zone)]
    job = Job(recipe("A B C", "A>B", "B>C if never", actions=actions, variables={"zone": 1}))
    job.reply("heat.on")
    assert with_data(job, "zone") == [("heat.on", 1), ("heat.off", 1)]
    job.reply("heat.off")
    assert with_data(job, "zone")[2:] == [("heat.on", 2)]


def test_an_r_resets_every_output_of_its_name_and_its_step_waits_for_them():
    zones = [switch("heat", s, "S", parameters={"zone": s}, identity=["zone"]) for s in "AB"]
    actions = [*zones, switch("drain", "C"), reset("heat", "C")]
    job = Job(recipe("A B C D", "A>B", "B>C", "C>D if C.T >= 10", actions=actions))
    job.reply("heat.on"), job.reply("heat.on")
    first, second = job.of(Command)[2:]
    assert (first.data, second.data) == ({"zone": "B"}, {"zone": "A"})
    job.at(20).answer(first)
    assert "drain.on" not in job.sent
    job.at(25).answer(second), job.reply("drain.on")
    assert job.at(40).timeline[-2:] == [(25, "drain.on"), (35, "drain.off")]


def test_an_r_waits_for_the_stop_of_an_sl_whose_time_was_up():
    actions = [switch("fill", "A", "SL", duration_seconds=3), reset("fill", "B")]
    job = Job(recipe("A B C", "A>B if A.T >= 4", "B>C", actions=[*actions, switch("drain", "C")]))
    job.reply("fill.on")
    assert job.at(9).sent == ["fill.on", "fill.off"]
    job.reply("fill.off")
    assert job.sent[-1] == "drain.on"


def test_no_other_step_waits_for_that_stop():
    actions = [switch("fill", "A", "SL", duration_seconds=3), switch("stir", "C")]
    job = Job(recipe("A B C", "A>B", "B>C if B.T >= 4", actions=actions))
    job.reply("fill.on")
    assert job.at(9).timeline == [(0, "fill.on"), (3, "fill.off"), (4, "stir.on")]


@pytest.mark.parametrize(("error", "then"), [("", ["drain.on"]), ("stuck open", [])])
def test_a_step_waits_for_an_output_that_a_cancelled_branch_did_not_take_over(error, then):
    job = Job(
        recipe(
            "A TopUp Stir Drain",
            "A>Work if A.T >= 5",
            "Work>Drain",
            actions=[switch("fill", "A"), switch("fill", "TopUp"), switch("drain", "Drain")],
            branches=[parallel("Work", "TopUp", "Stir", cancel_condition="full")],
        )
    )
    job.reply("fill.on"), job.signal(full=True)
    assert job.at(13).sent == ["fill.on", "fill.off"]
    job.reply("fill.off", error)
    assert job.sent[2:] == then


def test_a_takeover_that_fails_is_waited_for_even_if_another_leg_has_reset_that_name():
    actions = [switch("fill", "A"), push("slow", "A", "P0"), switch("fill", "B")]
    actions += [switch("drain", "C"), reset("fill", "D")]
    ways = "S>Both", "A>Pick if go", "Pick>B if again", "W>D if late", "D>E if never"
    branches = [parallel("Both", "A Pick", "W D E"), selection("Pick", "B", "C")]
    job = Job(recipe("S A B C W D E", *ways, actions=actions, branches=branches))
    job.reply("fill.on"), job.signal(go=True, again=True), job.signal(late=True)
    job.reply("slow", again=False)
    assert job.sent == ["fill.on", "slow", "fill.off"]
    job.reply("fill.off")
    assert job.sent[-1] == "drain.on"


@pytest.mark.parametrize("step_seconds", [10, 30])
def test_a_retried_dose_gets_its_whole_time(step_seconds):
    dose = switch("valve", "A", "L", duration_seconds=10, timeout_seconds=5, retries=2)
    job = Job(recipe("A B", f"A>B if A.T >= {step_seconds}", actions=[dose]))
    job.at(4.5).reply("valve.on", "no air"), job.at(9).reply("valve.on", "no air")
    job.reply("valve.on")
    assert job.at(25).timeline[-2:] == [(9, "valve.on"), (19, "valve.off")]


@pytest.mark.parametrize("fail", [lambda job: job.reply("pump.on", "tripped"), lambda j: j.at(2)])
def test_a_latch_that_failed_is_sent_again(fail):
    policies = {"timeout_seconds": 2, "on_error": "continue", "on_timeout": "continue"}
    ways = "A>Cool if pump.failed OR pump.timed_out", "A>Done", "Cool>A if Cool.T >= 10"
    job = Job(recipe("A Cool Done", *ways, actions=[switch("pump", "A", "S", **policies)]))
    fail(job)
    job.at(job.time / 1000 + 10).reply("pump.on")
    assert job.sent == ["pump.on", "pump.on", "pump.off"]


@pytest.mark.parametrize(
    ("latch", "boost", "after"),
    [(5, 5, [(16, 30), (21, 30)]), (5, 0, [(19, 30)]), (0, 5, [])],
)
def test_once_a_step_is_left_the_latch_is_what_is_repeated(latch, boost, after):
    actions = [
        switch("heat", "A", "S", every_seconds=latch, parameters={"pct": 30}),
        switch("heat", "B", every_seconds=boost, parameters={"pct": 100}),
    ]
    ways = "A>B if A.T >= 11", "B>C if B.T >= 3", "C>D if never"
    job = Job(recipe("A B C D", *ways, actions=actions), answering=True).at(23)
    sent = [(at, each.data["pct"]) for at, each in job.log if isinstance(each, Command)]
    assert [each for each in sent if each[0] >= 11] == [(11, 100), *after]


def following(**more):
    parameters = {"zone": "${zone}", "setpoint": "${target}"}
    heat = switch("heat", "A", parameters=parameters, identity=["zone"], **more)
    return Job(recipe("A B", "A>B if done", actions=[heat], variables={"zone": 1, "target": 60}))


def test_follow_never_overlaps_and_the_latest_value_wins():
    job = following(follow=True)
    job.signal(target=61), job.signal(target=62)
    assert job.sent == ["heat.on"]
    job.reply("heat.on"), job.reply("heat.on"), job.signal(target=62)
    assert with_data(job, "setpoint") == [("heat.on", 60), ("heat.on", 62)]


def test_follow_ignores_an_unknown_value_and_waits_for_resume():
    job = following(follow=True)
    job.reply("heat.on"), job.signal(target=None), job.call("Pause"), job.signal(target=70)
    assert (job.sent, job.state) == (["heat.on"], "suspended")
    job.call("Resume")
    assert job.command("heat.on").data == {"zone": 1, "setpoint": 70}


@pytest.mark.parametrize("how", [{"follow": True}, {"every_seconds": 5}])
def test_a_repeat_keeps_the_identity_of_its_start(how):
    job = following(**how)
    job.reply("heat.on"), job.signal(zone=2, target=70), job.at(5).reply("heat.on")
    job.signal(done=True)
    assert with_data(job, "zone") == [("heat.on", 1), ("heat.on", 1), ("heat.off", 1)]
    assert job.command("heat.on").data["setpoint"] == 70


def test_times_are_worked_out_as_the_action_starts():
    times = {"duration_seconds": "${t}", "every_seconds": "${t / 2.5}"}
    dose = switch("valve", "A", "L", stop_timeout_seconds="${t / 5}", **times)
    job = Job(recipe("A B", "A>B if never", actions=[dose], variables={"t": 10}), answering=True)
    job.signal(t=10), job.at(8).signal(t=1000)
    job.answering = False
    job.at(60)
    assert job.timeline == [*((at, "valve.on") for at in (0, 4, 8)), (10, "valve.off")]
    assert job.reason.endswith("timed out after 2 s")


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"actions": [push("a", "A", timeout_seconds="${t}")]}, 'action "a" of step "A" timed'),
        ({"details": {"A": {"timeout_seconds": "${t}"}}}, 'step "A" timed'),
    ],
)
def test_a_timeout_may_be_an_expression(more, reason):
    job = Job(recipe("A B", "A>B if never", variables={"t": 7}, **more))
    assert job.at(6.9).state == "running"
    assert job.at(7).reason.startswith(f"{reason} out after 7 s")


@pytest.mark.parametrize(
    ("value", "fault"), [(None, "unknown"), ("7", "not a number"), (-1, "-1 is not from 0")]
)
def test_a_time_that_is_no_time_aborts_before_anything_is_sent(value, fault):
    dose = switch("valve", "A", "L", duration_seconds="${t}")
    job = Job(recipe("A", actions=[dose], variables={"t": value}))
    assert (job.outcome, job.sent) == ("chart_error", [])
    assert fault in job.reason


def calling(**more):
    pump = action("call", "pump", "A", handler="start", stop_handler="stop", **more)
    return Job(recipe("A B", "A>B if done", actions=[pump]))


def test_a_stop_handler_is_called_even_after_an_abort_and_keeps_the_station():
    job = calling()
    job.call("Abort")
    _, stop = job.of(SendCall)
    assert (job.sent, job.notes("action")[-1]["type"], job.run.occupying) == ([], "stop", True)
    job.feed(Returned(stop.attempt))
    assert not job.run.occupying


def test_a_stop_handler_that_fails_halts_the_station():
    job = calling(on_error="continue")
    job.feed(Returned(job.of(SendCall)[0].attempt)), job.signal(done=True)
    job.feed(Returned(job.of(SendCall)[1].attempt, error="no link"))
    assert (job.outcome, len(job.of(StopFailed))) == ("equipment_error", 1)


def test_a_handler_that_never_returns_does_not_keep_its_stop_handler_waiting():
    pump = action("call", "pump", "L", "S", handler="start", stop_handler="stop")
    ways, legs = ("A>Both", "W>R if done"), parallel("Both", "L", "W R")
    job = Job(recipe("A L W R", *ways, actions=[pump, reset("pump", "R")], branches=[legs]))
    job.signal(done=True)
    assert [attempt.handler for attempt in job.run.root.attempts.values()] == ["stop"]


def test_a_dose_whose_handler_outlasts_its_limit_has_timed_out():
    job = calling(qualifier="L", duration_seconds=10, timeout_seconds=100, retries=1)
    assert job.at(10).reason.endswith("timed out after 10 s")
    assert [note["type"] for note in job.notes("action") if "type" in note] == ["stop"]
