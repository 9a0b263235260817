"""What the checks say of guards, of the keys of outputs, and of times from expressions."""

import pytest

from graph.chart.digest import digest_of
from recipes.checks import context
from recipes.checks.guards import left_on_across
from recipes.reader import inspect_recipe, read_recipe
from tests.recipes.support import acting, action, branch, chart, findings, hook

OFF = {"stop_type": "fill.off"}
CALL = {"interaction": "call", "handler": "fill"}
RATE = {"parameters": {"rate": "${rate}"}, "identity": []}
PROMPT = {"interaction": "prompt", "message": "?"}


def reset(step, **more):
    return {"name": "fill", "step": step, "qualifier": "R", **more}


def guarded(*actions, **keys):
    guard = {"name": "cool", "condition": "temperature < 95", **keys}
    return chart("A B C", ["A B", "B C"], guards=[guard], actions=[*actions])


def parallel(*actions, guards=(), **keys):
    branches = [branch("P", "B C", "D", **keys)]
    return chart(
        "A B C D E", ["A P", "P E"], branches=branches, actions=[*actions], guards=[*guards]
    )


def guard_in(*steps):
    return [{"name": "cool", "condition": "ok", "steps": [*steps]}]


def paused(output, **hooks):
    commands = {key: [hook("h", cloudevent_type=type)] for key, type in hooks.items()}
    return chart(actions=[output], **commands)


def timed_step(time):
    return chart() | {
        "steps": [{"name": "A", "initial": True, "timeout_seconds": time}, {"name": "B"}]
    }


ERRORS = {
    'guards[1].name: the name "cool"': chart(guards=guard_in() * 2),
    'guards[0].steps[1]: no step "Bb"; did you mean "B"?': guarded(steps=["a", "Bb"]),
    'guards[0].condition: "t <" does not parse': guarded(condition="t <"),
    "guards[0].condition: is required": guarded(condition=None),
    'steps[0].timeout_seconds: "1 +" does not parse': timed_step("${1 +}"),
    "actions[0].timeout_seconds: RISING": acting(timeout_seconds="${TON(a, 1)}"),
    'actions[0].every_seconds: "a > 1" is no time': acting(every_seconds="${a > 1}"),
    'on_stop[0].stop_timeout_seconds: "-1" is no time: expected 0, or': chart(
        on_stop=[hook(stop_timeout_seconds="${-1}")]
    ),
    'actions[0].duration_seconds: "1 / 0" is no time': acting(
        qualifier="D", duration_seconds="${1 / 0}"
    ),
    'actions[0].identity[0]: no parameter "Zone"; did you mean "zone"?': acting(
        parameters={"zone": 1}, identity=["Zone"]
    ),
    "actions[1].identity: an R resets every": chart(
        actions=[action(qualifier="S", **OFF), reset("B", identity=[])]
    ),
    "actions[1].while_paused: an R only resets": chart(
        actions=[action(qualifier="S", **OFF), reset("B", while_paused="stop")]
    ),
    'actions[0].while_paused: "fill" has nothing to send': acting(while_paused="stop"),
    'actions[0].resume_type: "fill" has nothing to send': acting(resume_type="on"),
    "actions[0].while_paused: a P action runs once": acting(qualifier="P", while_paused="stop"),
    "on_start[0].pause_type: an action of on_start": chart(on_start=[hook(pause_type="hold")]),
    "actions[0].while_paused: is only for": acting(while_paused="stop", **PROMPT),
    "actions[0].while_paused: a sub-recipe's outputs": acting(
        interaction="recipe", work_master="sub", while_paused="stop"
    ),
    "actions[0].pause_type: is only for": acting(interaction="flag", pause_type="hold"),
    "actions[0].while_paused: is keep, but pause_type": acting(while_paused="keep", pause_type="p"),
    "actions[0].follow: no parameter is a ${": acting(follow=True, parameters={"rate": 1}),
    "actions[0].follow: no parameter outside": acting(follow=True, **RATE | {"identity": ["rate"]}),
    "actions[0].follow: a P action": acting(qualifier="P", follow=True, **RATE),
    "actions[0].follow: is only for": acting(interaction="assign", follow=True, **RATE),
    "actions[0].stop_handler: is only for the interaction call": acting(stop_handler="h"),
    "actions[0].stop_type: an action has one stop": acting(stop_handler="h", **CALL, **OFF),
    "branches[0].leave: only a simultaneous": parallel(type="selection", leave="together"),
}
WARNINGS = {
    "guards[0].condition: is always FALSE": guarded(condition=False),
    'guards[0].condition: "t - 95" is not TRUE or FALSE': guarded(condition="t - 95"),
    'guards[0].message: "t +" is shown as it is': guarded(message="It is ${t} or ${t +}"),
    'actions[0].message: "5 kg" is shown as it is': acting(**PROMPT | {"message": "Add ${5 kg}"}),
    "actions[0].message: RISING": acting(**PROMPT | {"message": "${RISING(x)}"}),
    "actions[0].while_paused: a P action": acting(qualifier="P", while_paused="keep"),
    'actions[1].while_paused: "fill" has nothing to send at a pause, unless': chart(
        actions=[action(**OFF), action(step="B", while_paused="stop")]
    ),
    'actions[0].parameters.rate: "A.T" changes all the time': acting(
        follow=True, parameters={"rate": "${A.T * 2}"}
    ),
    "actions[0].stop_type: is sent to the equipment over MQTT": acting(**CALL, **OFF),
    "actions[0].pause_type: is sent to the equipment over MQTT": acting(**CALL, pause_type="p"),
    'actions[0]: the stop that an R gives to "fill" is sent': chart(
        actions=[action(qualifier="S", **CALL), reset("B", cloudevent_type="off")]
    ),
    "actions[0].every_seconds: 0 means no repeat": acting(EverySeconds=0),
    'on_resume[0]: this starts "fill" at every Resume': paused(
        action(**OFF), on_pause="fill.off", on_resume="fill.v1"
    ),
    'on_pause[0]: this shuts "fill", whose limit runs on': paused(
        action(qualifier="L", **OFF), on_pause="fill.off"
    ),
    'branches[0]: "fill" goes off as soon as step "D" is done': parallel(action(step="D", **OFF)),
    'actions[2]: this R does not switch "fill" off while step "B"': parallel(
        action(qualifier="S", **OFF), action(step="B", **OFF), reset("D")
    ),
    'actions[2]: this R does not switch "fill" off while step "B" keeps it on as L': chart(
        actions=[action(qualifier="S", **OFF), action(step="B", qualifier="L", **OFF), reset("B")]
    ),
}
LEFT_ON = {
    "in all steps": guarded(action(**OFF)),
    "in its step": guarded(action(**OFF), steps=["A"]),
    "by a latch": guarded(action(qualifier="S", **OFF), reset("C"), steps=["C"]),
    "for a takeover": guarded(
        action(**OFF), action(step="B", while_paused="stop", **OFF), steps=["B"]
    ),
    "in its branch": parallel(action(step="B", **OFF), guards=guard_in("P")),
    "in another leg": parallel(action(step="B", **OFF), guards=guard_in("D")),
}
SOUND = {
    "a guard with a timer": guarded(condition="NOT TON(level > 90, T#2s)", message="${level} %"),
    "an output that says keep": guarded(action(while_paused="keep", **OFF)),
    "an output with a pause_type": guarded(action(pause_type="hold", **OFF)),
    "a guard that aborts": guarded(action(**OFF), on_trip="abort"),
    "a guard of another step": guarded(action(**OFF), steps=["B"]),
    "a guard after the R": guarded(action(qualifier="S", **OFF), reset("B"), steps=["C"]),
    "a guard later in the leg": parallel(action(step="B", **OFF), guards=guard_in("C")),
    "a flag that is off in a pause": acting(interaction="flag", while_paused="stop"),
    "a pause by the R's command": chart(
        actions=[action(qualifier="S", while_paused="stop"), reset("B", cloudevent_type="off")]
    ),
    "a call that follows": acting(stop_handler="h", follow=True, **CALL, **RATE),
    "a delay from an expression": acting(qualifier="D", duration_seconds="${T#1min + extra}"),
    "a null interval": acting(every_seconds=None),
    "hooks for other equipment": paused(action(**OFF), on_pause="horn.on", on_resume="horn.off"),
    "leave: each, written out": parallel(action(step="D", **OFF), leave="each"),
    "leave: together": parallel(action(step="D", **OFF), leave="together"),
    "a last step that waits": parallel(action(step="D", **OFF), action("ask", "D", **PROMPT)),
    "a delay in a step that stays": parallel(action(step="D", qualifier="D"), leave="together"),
    "an R after the N": parallel(action(qualifier="S", **OFF), action(step="B", **OFF), reset("C")),
}


@pytest.mark.parametrize("message", ERRORS)
def test_error(message):
    (finding,) = findings(ERRORS[message])
    assert finding.startswith(f"error {message}")


@pytest.mark.parametrize("message", WARNINGS)
def test_warning(message):
    (finding,) = findings(WARNINGS[message])
    assert finding.startswith(f"warning {message}")


@pytest.mark.parametrize("case", LEFT_ON)
def test_an_output_that_a_guards_hold_leaves_on(case):
    (finding,) = findings(LEFT_ON[case])
    assert finding.startswith('warning actions[0]: "fill" stays on when guard "cool" holds the job')


@pytest.mark.parametrize("case", SOUND)
def test_sound(case):
    assert findings(SOUND[case]) == []


def test_a_guards_hold_reaches_into_and_out_of_a_sub_recipe():
    def found(outer, inner):
        lookup = {"sub": read_recipe(inner)}.get
        return [
            str(each).partition(" holds")[0] for each in left_on_across(read_recipe(outer), lookup)
        ]

    runs = action("dose", interaction="recipe", work_master="sub")
    assert found(guarded(runs), acting(**OFF)) == [
        'actions[0]: "fill" of this sub-recipe stays on when guard "cool"'
    ]
    assert found(guarded(runs, steps=["B"]), acting(**OFF)) == []
    assert found(chart(actions=[runs, action(**OFF)]), guarded()) == [
        'actions[1]: "fill" stays on when a sub-recipe\'s guard "cool"'
    ]
    assert found(chart(actions=[runs, action(step="B", **OFF)]), guarded()) == []


def test_a_default_that_is_written_out_does_not_change_the_digest():
    plain, written = parallel(action()), parallel(action(every_seconds=0), leave="each")
    assert digest_of(read_recipe(plain)) == digest_of(read_recipe(written))


def test_the_effort_of_warnings_refuses_no_recipe(monkeypatch):
    monkeypatch.setattr(context, "_EFFORT", 1_000)
    recipe, (problem,) = inspect_recipe(acting(**PROMPT | {"message": "${kg}" * 100}))
    assert recipe and problem.message.startswith("some warnings may be missing")
