"""Each race on the running system, with many jobs at once."""

import time
from collections import Counter

import pytest

from tests.races.charts import LAST_REPLY, THEN_EVENT, TWO_LEGS, hurried, loop
from tests.support.core import recipe
from tests.support.waiting import until

pytestmark = pytest.mark.mosquitto  # The fallback broker keeps no order between topics.

JOBS = [f"J{number}" for number in range(8)]


def start(mes, chart, jobs=JOBS, at_once=100):
    mes.configure("jobacceptance", {"max_running_jobs": at_once, "halt_after_faults": 0})
    mes.store_recipe("wm", chart)
    for job in jobs:
        mes.start(job, "wm")


def asked(equipment, type, jobs=JOBS):
    for _ in jobs:
        command = equipment.next_command(type)
        yield command.attributes["joborderid"], command


def burst(equipment, type, data, job=None):
    """An event that does not wait for the broker, so that the next message is right behind it."""
    topic = f"{equipment.root}/events"
    equipment.publish_event(topic, type, data, {"joborderid": job}, wait=False)


def sent(equipment, type):
    equipment.settle()
    return Counter(c.attributes["joborderid"] for c in equipment.commands if c.type == type)


@pytest.mark.parametrize("named", [True, False])
def test_a_reply_and_the_next_event_in_either_order(mes, equipment, named):
    start(mes, THEN_EVENT, at_once=100 if named else 1)
    for job, command in asked(equipment, "x"):
        if event_first := JOBS.index(job) % 2:
            burst(equipment, "part", {"of": job}, job if named else None)
        equipment.reply(command, wait=False)
        if not event_first:
            burst(equipment, "part", {"of": job}, job if named else None)
    assert [mes.result(job).variables for job in JOBS] == [{"of": job} for job in JOBS]


def test_unnamed_events_behind_the_replies_of_many_jobs_give_each_job_one(mes, equipment):
    start(mes, THEN_EVENT)
    for _, command in list(asked(equipment, "x")):
        equipment.reply(command, wait=False)
        burst(equipment, "part", {"for": command.id})
    assert len({mes.result(job).variables["for"] for job in JOBS}) == len(JOBS)


def test_two_events_in_one_instant_join_once(mes, equipment):
    equipment.auto_reply({"joined": None})
    start(mes, TWO_LEGS)
    for job, command in asked(equipment, "x"):
        equipment.reply(command, wait=False)
        for side in ("left", "right")[:: 1 if JOBS.index(job) % 2 else -1]:
            burst(equipment, side, {side: job}, job)
    assert [mes.result(job).variables for job in JOBS] == [{"left": j, "right": j} for j in JOBS]
    assert sent(equipment, "joined") == Counter(JOBS)


@pytest.mark.parametrize("fresh", [False, True])
def test_an_event_that_lands_as_a_loop_comes_round(mes, equipment, fresh):
    """A 9 comes just before each reply, and so before the step. The round's digit follows it."""
    jobs, rounds = JOBS[:4], Counter()
    start(mes, loop(3, fresh=fresh), jobs)
    for job, command in asked(equipment, "ask", jobs * 3):
        rounds[job] += 1
        burst(equipment, "part", {"n": 9}, job)
        equipment.reply(command, wait=False)
        burst(equipment, "part", {"n": rounds[job]}, job)
    assert {mes.result(job).variables["all"] for job in jobs} == {123 if fresh else 919}


def test_a_reply_against_its_own_timeout(mes, equipment, inside):
    """The replies are spread from well before the deadline to well after it."""
    equipment.auto_reply({"next": None})
    start(mes, hurried(2))
    commands = dict(asked(equipment, "x"))
    in_time = set()
    for number, job in enumerate(JOBS):
        if job == JOBS[-1]:
            mes.result(job)
        elif number and (deadline := inside.run(job).agenda.timeout):
            aim = deadline + (number - 2) * 60
            time.sleep(max(0, aim - inside.db.clock.now().steady) / 1000)
        deadline = inside.run(job).agenda.timeout
        equipment.reply(commands[job])
        if deadline and inside.db.clock.now().steady < deadline:
            in_time.add(job)
    outcomes = {job: mes.result(job).outcome for job in JOBS}
    completed = [job for job in JOBS if outcomes[job] == "completed"]
    assert set(outcomes.values()) == {"completed", "timeout"}
    assert in_time <= set(completed)
    assert sent(equipment, "next") == Counter(completed)
    until(lambda: len(inside.notices("late")) == len(JOBS) - len(completed))


def test_abort_against_the_last_reply(mes, equipment):
    """Whichever loses gets a longer head start in the next race, so the two stay neck and neck."""
    equipment.auto_reply({"safe": None})
    jobs, lead, aborted = [f"J{number}" for number in range(16)], 0.0, []
    start(mes, LAST_REPLY, jobs)
    for job, command in list(asked(equipment, "x", jobs)):
        if lead > 0:
            equipment.reply(command, wait=False)
            time.sleep(2**lead / 4000)
        ticket = mes.send("Abort", {"JobOrderID": job})
        if lead <= 0:
            time.sleep(2**-lead / 4000)
            equipment.reply(command, wait=False)
        outcome = (mes.answer(ticket).data["ReturnStatus"], mes.result(job).outcome)
        assert outcome in {(1, "aborted"), (8, "completed")}
        aborted += [job] * (outcome[0] == 1)
        lead += 1 if outcome[0] == 1 else -1
    assert 0 < len(aborted) < len(jobs)
    until(lambda: len(sent(equipment, "safe")) >= len(aborted))
    assert sent(equipment, "safe") == Counter(aborted)


def test_a_signal_against_a_jobs_start(mes, equipment):
    start(mes, recipe("A B", "A>B if turn >= mine"), jobs=())
    for number, job in enumerate(JOBS):
        parameters = [{"ID": "mine", "Value": number}]
        order = {"JobOrderID": job, "WorkMasterID": [{"ID": "wm"}]}
        mes.send("StoreAndStart", {"JobOrder": order | {"JobOrderParameters": parameters}})
        time.sleep(number / 500)
        burst(equipment, "stepchord.signal.v1", {"turn": number})
        assert mes.result(job).variables["turn"] == number
