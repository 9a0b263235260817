"""What an operator can do, and what is refused."""

from functools import reduce

import pytest

from graph.job.lifecycle import Refusal
from stepchord.operating.acts import VERBS, act, release
from store.stations.record import station_names
from tests.support.core import push, recipe

LINE = recipe("A B C D", "A>B", "B>C", "C>D")


def acts(job):
    return [entry.text for entry in job.timeline.entries if entry.who == "operator"]


def test_commissioning(floor):
    job = floor.submit(LINE, method="Store").act("begin-at", step="B")
    assert job.act("breakpoints", steps=["B", "D"]).act("start").at == ["B"]
    assert job.act("step").at == ["C"]
    assert job.act("continue").at == ["D"]
    assert job.act("continue").view.outcome == "completed"
    assert acts(job) == [
        "breakpoints: none; begin at B",
        'breakpoints: ["B", "D"]; begin at B',
        "Start",
        "single step",
        *["Resume: continue to the next breakpoint"] * 2,
    ]


def test_a_second_click_on_retry_sends_no_second_command(floor):
    job = floor.submit().reply(error="cold")
    (first,) = job.view.held
    job.act("retry", attempt=first.attempt).reply(error="still cold")
    with pytest.raises(Refusal, match="no longer held"):
        job.act("retry", attempt=first.attempt)
    job.act("skip", attempt=job.view.held[0].attempt).act("set", name="note", value="")
    assert acts(job) == ['Resume: retry "heat"', "skipped heat", 'set note = ""']
    assert [entry.kind for entry in job.timeline.entries].count("command") == 2


def deep(levels):
    return reduce(lambda inner, _: [inner], range(levels), 0)


BAD = {
    "did you mean": ("paus", {}),
    "must be an object": ("pause", []),
    'takes no argument "coment"': ("pause", {"coment": ""}),
    'needs the argument "value"': ("set", {"name": "x"}),
    "name must not be empty": ("set", {"name": " ", "value": 1}),
    "limit of 256": ("set", {"name": "x" * 257, "value": 1}),
    "not valid Unicode": ("set", {"name": "\udc80", "value": 1}),
    "finite numbers": ("set", {"name": "x", "value": [float("nan")]}),
    "plain JSON": ("set", {"name": "x", "value": {"\udc80": b""}}),
    "beyond 64 bits": ("set", {"name": "x", "value": 10**30}),
    "limit of 64 levels": ("set", {"name": "x", "value": deep(65)}),
    "deeper than": ("set", {"name": "x", "value": deep(100_000)}),
    "by reference": ("set", {"name": "x", "value": "x" * 2**20}),
    "at most 95 °C": ("set", {"name": "target", "value": 96}),
    "values must be an object": ("answer", {"attempt": "a", "values": 7}),
    "must be a list": ("breakpoints", {"steps": "Heat"}),
    'no step "Het"': ("breakpoints", {"steps": ["Het"]}),
    "no held action": ("retry", {}),
    "typed must be true or false": ("set", {"name": "x", "value": "1", "typed": "yes"}),
    'needs the argument "reason"': ("advance", {}),
    "needs a reason": ("advance", {"reason": " "}),
    'no transition to "Done"': ("advance", {"reason": "r", "to": "Done"}),
}


def test_bad_input_is_refused_by_name_and_changes_nothing(floor):
    job = floor.submit()
    before = job.run
    for cause, (verb, arguments) in BAD.items():
        with pytest.raises(Refusal, match=cause):
            act(floor.engine, job.id, verb, arguments, "operator")
    with pytest.raises(Refusal, match="operator's name"):
        act(floor.engine, job.id, "pause", {}, "")
    with pytest.raises(Refusal, match="no such job"):
        act(floor.engine, "nothing", "pause", {}, "operator")
    assert job.run == before


def test_only_a_halted_station_is_released(floor):
    with pytest.raises(Refusal, match="no station"):
        release(floor.engine, floor.station, "operator")
    assert floor.station not in station_names(floor.db.redis)
    floor.submit()
    with pytest.raises(Refusal, match="not halted"):
        release(floor.engine, floor.station, "operator")


@pytest.mark.parametrize("state", ["stored_ready", "running", "held", "suspended", "aborted"])
def test_the_verbs_that_are_offered_are_those_that_are_taken(floor, state):
    holds = recipe("A", actions=[push("go", "A", on_error="hold")])
    taken = []
    for verb, takes in VERBS.items():
        job = floor.submit(holds, job_id=verb, method="Store")
        if state != "stored_ready":
            job.call("Start")
        if state == "held":
            job.reply(error="no")
        if method := {"suspended": "Pause", "aborted": "Abort"}.get(state):
            job.call(method)
        view = job.view
        attempt = view.held[0].attempt if view.held else "none"
        given = {"attempt": attempt, "name": "x", "value": 1, "steps": [], "step": "A"}
        given["reason"] = "a test"
        try:
            job.act(verb, **{name: given[name] for name in takes if takes[name]})
            taken.append(verb)
        except Refusal:
            pass
        if job.run.open:
            job.call("Abort")
    assert (view.state, view.allowed) == (state, tuple(taken))
