"""Races with an outage of ours."""

import signal
from collections import Counter

import pytest

from stepchord.processes.roles import ROLES
from store import keys
from tests.races.charts import THEN_EVENT, hurried
from tests.support.core import pull, push, recipe
from tests.support.waiting import freeze, until

# The fallback broker keeps no order between topics.
pytestmark = [pytest.mark.mosquitto, pytest.mark.forked_roles]

WAIT = recipe("A", actions=[pull("part", "A")])
TIMED = recipe(
    "Done Soak After",
    "Done>Soak",
    "Soak>After if Soak.T >= seconds",
    actions=[push("done", "Done"), push("after", "After")],
)


def prepare(mes, at_once=100, **charts):
    mes.configure("jobacceptance", {"max_running_jobs": at_once})
    for name, chart in charts.items():
        mes.store_recipe(name, chart)


def all_published(inside):
    until(lambda: not inside.redis.exists(keys.outbox(inside.station)))
    until(lambda: not inside.redis.exists(keys.unconfirmed_starts(inside.station)))


@pytest.mark.slow
def test_a_full_restart_keeps_timers_and_replies_and_repeats_nothing(
    own_plant, mes, equipment, inside
):
    own_plant.start_all()
    equipment.auto_reply({"done": None, "after": None, "next": None})
    prepare(mes, timed=TIMED, hurried=hurried(3))
    soaks = {"short": 3, "long": 9}
    for job, seconds in soaks.items():
        mes.start(job, "timed", JobOrderParameters=[{"ID": "seconds", "Value": seconds}])
    until(lambda: all(inside.active(job) == ["Soak"] for job in soaks))
    mes.start("answered", "hurried"), mes.start("silent", "hurried")
    commands = {c.attributes["joborderid"]: c for c in (equipment.next_command("x") for _ in "12")}
    all_published(inside)
    for role in ROLES:
        own_plant.kill(role)
    deadline = inside.run("silent").agenda.timeout
    own_plant.redis.kill()
    equipment.reply(commands["answered"])
    own_plant.redis.start()
    until(lambda: inside.db.clock.now().steady > deadline)

    own_plant.start_all()
    assert [mes.result(job).outcome for job in ("answered", "silent")] == ["completed", "timeout"]
    for job, seconds in soaks.items():
        assert mes.result(job).step_names == ["Done", "Soak", "After"]
        entered = {each.note.step: each.at for each in inside.notes(job, "entered")}
        assert entered["After"] - entered["Soak"] >= seconds * 1000
    sent = Counter(command.type for command in equipment.commands)
    assert sent == {"done": 2, "after": 2, "x": 2, "next": 1}


@pytest.mark.slow
def test_what_was_sent_while_the_bridge_was_down(own_plant, mes, equipment, inside):
    own_plant.start_all()
    equipment.auto_reply({"next": None})
    prepare(mes, hurried=hurried(4), wait=WAIT, then=THEN_EVENT)
    mes.start("old", "then")
    old = equipment.next_command("x")
    jobs = [f"J{number}" for number in range(10)]
    for job in jobs:
        mes.start(job, "hurried")
    commands = [equipment.next_command("x") for _ in jobs]
    all_published(inside)
    own_plant.kill("equipment")
    for command in (old, *commands):
        equipment.reply(command)
    equipment.event("part", {"n": 1}), equipment.event("part", {"n": 2})
    mes.start("new", "wait")
    until(lambda: inside.redis.zcard(keys.overdue(inside.station)) == len(jobs))

    own_plant.start("equipment")
    assert {mes.result(job).outcome for job in jobs} == {"completed"}
    assert mes.result("old").variables == {"n": 1}
    all_published(inside)
    equipment.event("part", {"n": 3})
    assert mes.result("new").variables == {"n": 3}


def test_an_event_that_a_slow_bridge_has_not_read_never_reaches_the_next_job(
    own_plant, mes, equipment, inside
):
    own_plant.start_all(without=["equipment"])
    bridge = own_plant.start("equipment")
    prepare(mes, at_once=1, one=recipe("A", actions=[push("x", "A")]), wait=WAIT)
    mes.start("first", "one"), mes.start("second", "wait")
    command = equipment.next_command("x")
    all_published(inside)
    freeze(bridge)
    equipment.reply(command), equipment.event("part", {"of": "first"})
    bridge.send(signal.SIGCONT)
    mes.wait_state("second", 3)
    all_published(inside)
    equipment.event("part", {"of": "second"})
    assert mes.result("second").variables == {"of": "second"}
