"""Pairs that the chart keeps apart, and whether that is proved of the equipment too."""

import pytest

from tests.explore.support import drain, fill, is_broken, valve, verdict
from tests.support.core import action, parallel, push, recipe, reset

HEAD = {"parameters": {"head": "${head}"}}
LOOP = "A B Z", "A>B, B>Z if done, B>B"


def then_drain(*actions, **more):
    return verdict("A B Z", "A>B, B>Z", *actions, drain("Z"), **more)


def numbered(name, step, number, **more):
    commands = {"cloudevent_type": "valve.open", "stop_type": "valve.close"}
    return push(name, step, parameters={"valve": number}, **commands, **more)


def runs(name, step, master="sub", **more):
    return action("recipe", name, step, work_master=master, **more)


def alone(*actions):
    return recipe("A", actions=actions)


def call(**more):
    return action("call", "fill", "A", handler="open", **more)


def asks(step=None, qualifier=None):
    return action("prompt", "drain", step, qualifier, message="Open the drain")


PROVED = {
    "one name with two stop commands": lambda: then_drain(
        fill("A", cloudevent_type="acid.open", stop_type="acid.close"),
        fill("B", cloudevent_type="water.open", stop_type="water.close"),
    ),
    "a loop over heads with an identity": lambda: verdict(
        *LOOP, fill("B", identity=["head"], **HEAD), drain("Z")
    ),
    "a takeover that a cancel prevents": lambda: verdict(
        "A B C Z",
        "A>Work, Work>Z",
        *(fill("A"), fill("B"), drain("Z")),
        branches=[parallel("Work", "B", "C", cancel_condition="high")],
    ),
    "a stop that the R gives": lambda: then_drain(
        push("fill", "A", "S"), reset("fill", "Z", cloudevent_type="shut")
    ),
    "a stop handler": lambda: then_drain(call(stop_handler="shut")),
    "a flag": lambda: then_drain(action("flag", "fill", "A")),
    "one command, told apart by identity": lambda: then_drain(
        numbered("fill", "A", 1, identity=["valve"]), numbered("vent", "Z", 2)
    ),
    "a hook that only stops it": lambda: then_drain(
        fill("A"), on_abort=[push("fill", cloudevent_type="fill.off")]
    ),
    "a sub-recipe with other equipment": lambda: then_drain(
        fill("A"), runs("rinse", "Z"), subs={"sub": alone(push("spray", "A"))}
    ),
    "a sub-recipe that stops what it starts": lambda: then_drain(
        runs("fill", "A"), subs={"sub": alone(valve("inlet", "A"))}
    ),
    "one sub-recipe, told apart by identity": lambda: then_drain(
        runs("fill", "A", parameters={"tank": 1}, identity=["tank"]),
        runs("rinse", "Z", parameters={"tank": 2}),
        subs={"sub": alone(numbered("inlet", "A", "${tank}"))},
    ),
}
NOT_PROVED = {
    '"rinse" in step "Z" runs "sub" too': lambda: then_drain(
        runs("fill", "A"), runs("rinse", "Z"), subs={"sub": alone(valve("inlet", "A"))}
    ),
    '"inlet" in step "Z" sends "inlet" too': lambda: then_drain(
        runs("fill", "A"), valve("inlet", "Z"), subs={"sub": alone(valve("inlet", "A"))}
    ),
    '"fill" in step "A" has no stop command': lambda: then_drain(push("fill", "A")),
    '"fill" in step "B" has no stop command': lambda: then_drain(
        push("fill", "A", "S"), push("fill", "B"), reset("fill", "Z", cloudevent_type="shut")
    ),
    "nothing switches it off; set stop_handler": lambda: then_drain(call()),
    '"fill" in step "A" runs once': lambda: then_drain(push("fill", "A", "P")),
    '"fill" in on_start runs once': lambda: then_drain(fill("A"), on_start=[push("fill")]),
    '"fill" in step "B" shares its name with other commands': lambda: then_drain(
        fill("A"), push("fill", "B", "S"), reset("fill", "Z", cloudevent_type="shut")
    ),
    'started with another "head" on the way from "B" to "B"': lambda: verdict(
        *LOOP, fill("B", **HEAD), drain("Z")
    ),
    '"top_up" in step "Z" sends "fill" too': lambda: then_drain(
        fill("A"), valve("top_up", "Z", cloudevent_type="fill")
    ),
    '"again" in on_resume sends "fill" too': lambda: then_drain(
        fill("A"), on_resume=[push("again", cloudevent_type="fill")]
    ),
    '"divert" in step "B" sends "fill" too': lambda: then_drain(
        fill("A"), valve("divert", "B", stop_type="fill")
    ),
    '"go_on" in step "B" sends "go_on" too': lambda: then_drain(
        fill("A", resume_type="go_on"), push("go_on", "B")
    ),
    '"vent" in step "Z" sends "valve.open" too': lambda: then_drain(
        numbered("fill", "A", 1), numbered("vent", "Z", 2)
    ),
    '"any" in step "Z" sends "valve.open" too': lambda: then_drain(
        numbered("fill", "A", 1, identity=["valve"]), numbered("any", "Z", "${n}")
    ),
    '"fill" in step "A" of Work Master "inner" sends "fill" too': lambda: then_drain(
        fill("A"),
        runs("rinse", "Z"),
        subs={"sub": alone(runs("deeper", "A", "inner")), "inner": alone(fill("A"))},
    ),
    '"sub" is missing or has errors, and may start the same': lambda: then_drain(
        fill("A"), runs("rinse", "Z")
    ),
    '"sub" is missing or has errors, and may leave': lambda: then_drain(runs("fill", "A")),
    '"inlet" in step "A" of Work Master "sub" has no stop': lambda: then_drain(
        runs("fill", "A"), subs={"sub": alone(push("inlet", "A"))}
    ),
    '"fill" may not have answered its stop when "drain" runs as step "A" is left': lambda: verdict(
        "A", "", fill("A"), asks("A", "P0")
    ),
    '"drain" in step "Z" does not wait until a stop of "fill"': lambda: verdict(
        "A Z", "A>Z", fill("A", "SL"), reset("fill", "Z"), asks("Z", "P0")
    ),
    '"drain" in on_stop does not wait until a stop of "fill"': lambda: verdict(
        "A", "", fill("A"), reset("drain", "A"), on_stop=[asks()]
    ),
    '"fill" may not have answered its stop when "drain" is stored by step "Set"': lambda: verdict(
        "A Fill Wait Set",
        "A>Both",
        *(fill("Fill"), reset("drain", "Fill"), drain("Set", "S")),
        branches=[parallel("Both", "Fill", "Wait Set")],
    ),
}


@pytest.mark.parametrize("case", PROVED)
def test_proved(case):
    assert PROVED[case]() == "proved"


@pytest.mark.parametrize("reason", NOT_PROVED)
def test_not_proved(reason):
    found = NOT_PROVED[reason]()
    assert found.startswith("not proved: ") and reason in found


def test_what_goes_off_in_a_pause_is_beside_its_hook_only_until_the_stop_is_answered():
    def found(**more):
        return verdict("A Z", "A>Z", fill("A", **more), asks("Z"), on_pause=[asks()])

    assert is_broken(found())
    assert found(while_paused="stop").startswith('not proved: "drain" in on_pause does not wait')
