"""One branching job, in which every role that can do so sends a task and finishes a leg."""

import time
from collections import Counter

from tests.support.core import action, parallel, push, recipe
from tests.support.inside import Inside
from tests.support.peer import Peer
from tests.support.wire import Equipment, Mes

PATIENCE = 45

RECIPE = recipe(
    "Init Rest Fill Empty Arm Ask Gate End",
    *("Init>Rest", "Rest>Both if Rest.T >= 0.2", "Both>End"),
    branches=[parallel("Both", "Fill", "Empty", "Arm Ask", "Gate")],
    actions=[
        *(push(step.lower(), step) for step in ("Init", "Arm", "Gate", "End")),
        push("open", "Fill", stop_type="shut", stop_timeout_seconds=2 * PATIENCE),
        action("prompt", "ask", "Ask", message="?", timeout_seconds=0.2, on_timeout="continue"),
    ],
)
COMMANDS = ("init", "open", "shut", "arm", "gate", "end")


def run_and_check(plant, station):
    """Plays the MES and the equipment, sending nothing twice, and holds us to the promise."""
    url, inside = plant.settings.mqtt, Inside(plant, station)
    with Mes(url, station) as mes, Equipment(url, station) as equipment:

        def call(method, data):
            answer = mes.answer(mes.send(method, data), PATIENCE)
            assert answer.data["ReturnStatus"] == 1, answer

        def answer(type):
            equipment.reply(equipment.next_command(type, PATIENCE), {type: True})

        def left(*steps):
            return set(steps) <= {each.note.step for each in inside.notes("J", "left")}

        mes.store_recipe("wm", RECIPE)
        call("StoreAndStart", {"JobOrder": {"JobOrderID": "J", "WorkMasterID": [{"ID": "wm"}]}})
        for type in ("init", "open", "shut"):
            answer(type)
        gate = equipment.next_command("gate", PATIENCE)
        _await(lambda: left("Fill", "Empty"))
        answer("arm")
        _await(lambda: left("Ask"))
        call("Pause", {"JobOrderID": "J"})
        equipment.reply(gate, {"gate": True})
        _await(lambda: any("gate" in scope.variables for scope in inside.run("J").scopes.values()))
        call("Resume", {"JobOrderID": "J"})
        answer("end")

        result = mes.result("J", PATIENCE)
        assert result.outcome == "completed"
        assert Counter(result.step_names) >= Counter(step["name"] for step in RECIPE["steps"])
        assert set(Counter(result.step_names).values()) == {1}
        assert len(inside.notes("J", "joined")) == 1
        mes.wait(lambda: (mes.listed("J") or {}).get("has_result"), "the index", PATIENCE)
        kept = retained(url, mes.root)
        assert kept.keys() == {"metadata", "state-index", "order/J", "result/J"}
        assert kept["result/J"] == result
        assert [job["state"][0]["state_number"] for job in kept["state-index"]["jobs"]] == [5]

        call("Clear", {"JobOrderID": "J"})
        mes.wait_gone("J", PATIENCE)
        _await(lambda: retained(url, mes.root).keys() == {"metadata", "state-index"})
        equipment.settle()
        assert_one_id_each(equipment, COMMANDS)
        _assert_told_in_order(mes)


def assert_one_id_each(equipment, types):
    assert sorted(type for type, _ in {(c.type, c.id) for c in equipment.commands}) == sorted(types)


def retained(url, root):
    with Peer(url, f"{root}/#") as newcomer:
        newcomer.settle()
        return {m.topic.removeprefix(f"{root}/"): m.data for m in newcomer.seen if m.retain}


def _assert_told_in_order(mes):
    def states():
        once = {event.id: event.data["JobState"] for event in mes.events}
        return [state[0]["StateNumber"] for state in once.values() if state]

    mes.wait(lambda: 5 in states(), "the last status event", PATIENCE)
    assert states()[:5] == [2, 3, 4, 3, 5]
    numbers = [index["seq"] for index in mes.indexes]
    assert numbers == sorted(set(numbers))
    results = {each.payload for each in mes.on(f"{mes.root}/result/J") if each.payload}
    assert len(results) == 1
    answers = {(each.correlation_data, each.id) for each in mes.on(mes.answer_topic)}
    assert len(answers) == len(dict(answers)) == 5


def _await(condition):
    """Slower than `until`, since dozens wait at once."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited for line {condition.__code__.co_firstlineno}"
        time.sleep(0.15)
