"""What Celery's monitors, the logs and the counters are told."""

import json
from base64 import b64decode

import pytest

from engine.apply import Engine
from graph.job.effects import SendStep
from store.monitoring import counters
from tests.support.core import parallel, pull, push, recipe
from tests.support.waiting import until


@pytest.fixture
def stories(inside, station):
    """Gives, by step, the kinds of the task events so far."""
    names, told = {}, {}
    with inside.redis.pubsub() as events:
        events.psubscribe("/0.celeryev/task.*")
        events.get_message(timeout=10)

        def read():
            while message := events.get_message():
                for event in json.loads(b64decode(json.loads(message["data"])["body"])):
                    if event.get("name", "").startswith(station):
                        names[event["uuid"]] = event["name"].rpartition("/")[2]
                    if step := names.get(event["uuid"]):
                        told.setdefault(step, []).append(event["type"].removeprefix("task-"))
            return told

        yield read


def test_each_task_has_one_story_however_often_it_is_sent(plant, mes, equipment, inside, stories):
    actions = [push("a", "A"), pull("b", "B"), push("c", "C")]
    chart = recipe("I A B C", "I>Both", branches=[parallel("Both", "A", "B", "C")], actions=actions)
    mes.store_recipe("wm", chart)
    mes.start("J", "wm")
    until(lambda: len(inside.active("J")) == 3)
    run = inside.run("J")
    again = [SendStep(v.id, "B") for v in run.root.visits.values() if v.place.name == "B"]
    Engine(plant.settings).transact(lambda unit: unit.send(run, again))
    equipment.reply(equipment.next_command("a"))
    equipment.reply(equipment.next_command("c"), error="jammed")
    assert mes.result("J").outcome == "equipment_error"
    parked = ["sent", "received", "started", "waiting"]
    until(lambda: "cancelled" in stories()["B"])
    assert stories() == {
        "I": [*parked, "succeeded"],
        "A": [*parked, "succeeded"],
        "B": [*parked, "sent", "cancelled"],
        "C": [*parked, "failed"],
    }


@pytest.mark.parametrize("options", [{}, {"terminate": True}])
def test_celerys_own_revoke_holds_the_job(plant, mes, equipment, inside, options):
    mes.store_recipe("wm", recipe("A B", "A>B", actions=[push("a", "A")]))
    mes.start("J", "wm")
    command = equipment.next_command()
    (task,) = inside.run("J").root.visits
    answers = Engine(plant.settings).app.control.revoke(
        task, reply=True, limit=2, timeout=10, **options
    )
    assert [list(answer.values()) for answer in answers] == [[{"ok": 'job "J" is held'}]] * 2
    assert inside.run("J").interruption == 'step "A" was revoked by celery control'
    assert len(inside.notes("J", "revoked")) == 1
    equipment.reply(command)
    mes.call("Resume", {"JobOrderID": "J"})
    assert mes.result("J").outcome == "completed"


def test_logs_and_counters(plant, mes, equipment, inside, station):
    actions = [push("a", "A"), push("b", "B", timeout_seconds=0.05)]
    mes.store_recipe("wm", recipe("A B", "A>B", actions=actions))
    mes.start('J" step="\n', "wm")
    equipment.reply(equipment.next_command("a"), {"secret": "recipe"})
    assert mes.result('J" step="\n').outcome == "timeout"

    where = f'station="{station}" job="J\\" step=\\"\\n"'
    until(lambda: f'{where} step="B" started' in plant.log("worker"))
    until(lambda: f'WARNING job: {where} step="B" fault action="b"' in plant.log("equipment"))
    assert "secret" not in plant.log("equipment")
    until(lambda: counters.read(inside.db, station).reactions.at_most[-1] == 2)
    counted = counters.read(inside.db, station)
    assert (counted.outcomes["timeout"], counted.outcomes["completed"]) == (1, 0)
    assert counted.faults == {"timed_out": 1, "failed": 0}
    assert (counted.steps.at_most[-1], counted.steps.total_ms >= 50) == (2, True)
