"""Who is served next, and who is refused."""

import pytest

from tests.sharing.plant import Plant, acquire, dosing
from tests.support.core import push, recipe


@pytest.fixture
def plant():
    return Plant()


def served(plant):
    order = []
    while owner := plant.owner():
        order.append(owner)
        plant.jobs[owner].finish_dose()
    return "".join(order)


def test_by_priority_and_then_as_they_came(plant):
    for second, (name, priority) in enumerate(zip("AEDCB", (-5, 0, 0, 7, -1), strict=True)):
        plant.at(second)
        plant.start(name, priority=priority)
    assert served(plant) == "ACEDB"


def test_a_paused_job_is_passed_over_and_keeps_its_place(plant):
    first, second, third, _ = (plant.start(name) for name in "ABCD")
    second.call("Pause")
    first.finish_dose()
    assert (second.sent, third.sent) == ([], ["dose.on"])
    second.call("Resume")
    assert served(plant) == "CBD"


def test_a_job_that_ends_leaves_the_queue(plant):
    _, second, third, _ = (plant.start(name) for name in "ABCD")
    second.call("Abort"), third.call("Stop")
    assert served(plant) == "AD"


def test_a_list_is_taken_all_at_once_and_keeps_nothing_meanwhile(plant):
    first, both = plant.start("A"), plant.start("B", dosing(["line", "pump"]))
    third = plant.start("C", dosing("line"))
    first.finish_dose()
    assert (both.sent, plant.owner(), plant.owner("line")) == ([], None, "C")
    third.finish_dose()
    assert (both.sent, plant.owner(), plant.owner("line")) == (["dose.on"], "B", "B")


def test_a_resource_that_is_given_up_in_the_instant_of_its_grant_goes_on(plant):
    first = plant.start("A")
    passing = [plant.start(n, recipe("In Out", "In>Out", actions=[acquire("In")])) for n in "BC"]
    last = plant.start("D")
    first.finish_dose()
    assert ([job.active for job in passing], last.sent) == ([["Out"], ["Out"]], ["dose.on"])


def one_then(first, **second):
    actions = [acquire("One", first, "S"), acquire("Two", name="next", **second), push("go", "Two")]
    return recipe("One Two End", "One>Two if on", "Two>End if over", actions=actions)


def test_the_wait_that_would_close_a_circle_fails_and_names_it(plant):
    wants = {"A": "ab", "B": "bc", "C": "ca"}
    jobs = [plant.start(n, one_then(own, resource=to, retries=9)) for n, (own, to) in wants.items()]
    for job in jobs:
        job.signal(on=True)
    assert jobs[2].reason == (
        'action "next" of step "Two" failed: waiting would close a circle: job "C" at "C" waits '
        'for "a", owned by job "A" at "A", which waits for "b", owned by job "B" at "B", which '
        'waits for "c", owned by job "C" at "C"'
    )
    assert [job.sent for job in jobs] == [[], ["go"], []]
    assert len(jobs[2].notes("fault")) == 1


def test_a_circle_can_hold_the_job_until_the_other_has_gone(plant):
    first = plant.start("A", one_then("a", resource="b"))
    second = plant.start("B", one_then("b", resource="a", on_error="hold"))
    first.signal(on=True), second.signal(on=True)
    second.call("Resume")
    assert (second.state, plant.owner("b")) == ("held", "B")
    first.call("Abort")
    second.call("Resume")
    assert second.sent == ["go"]


def test_a_choice_is_no_circle_while_one_owner_can_still_go_on(plant):
    other = plant.start("O", one_then("c", resource="b"))
    first = plant.start("A", one_then("a", resource="b"))
    second = plant.start("B", one_then("b", any_of=["a", "c"]))
    first.signal(on=True), second.signal(on=True)
    assert [job.state for job in (first, second)] == ["running", "running"]
    other.signal(on=True)
    assert "circle" in other.reason
    assert second.sent == ["go"]
