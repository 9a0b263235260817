from itertools import pairwise

from tests.support.core import action, pull, push, recipe, switch


def line(count, **more):
    """Steps S1 to S`count`, one after the other."""
    names = [f"S{number}" for number in range(1, count + 1)]
    return recipe(" ".join(names), *(f"{a}>{b}" for a, b in pairwise(names)), **more)


WAITING = line(2, actions=[pull("part", "S1")])

FILLING = recipe(
    "Fill Settle Done",
    "Fill>Settle",
    "Settle>Done if level >= target",
    actions=[push("fill", "Fill", timeout_seconds=600)],
    parameters=[{"name": "target", "default": 40, "min": 0, "max": 50, "unit": "l", "key": True}],
)

_FIELDS = [
    {"name": "weight", "type": "number", "min": 1, "max": 5, "unit": "kg"},
    {"name": "sealed", "type": "boolean"},
    {"name": "grade", "type": "integer", "choices": [10, 20]},
    {"name": "lot", "type": "string"},
    {"name": "remark", "type": "string", "required": False},
]
ASKING = line(2, actions=[action("prompt", "weigh", "S1", message="Weigh it", fields=_FIELDS)])

HOLDING = line(2, actions=[push("clamp", "S1", on_error="hold")])

VALVE = line(2, actions=[push("open", "S1", stop_type="close")])

CALLING = line(2, actions=[action("recipe", "dose", "S1", work_master="filling")])

SAUCE = line(
    3,
    actions=[
        switch("agitator", "S1", "S"),
        action("prompt", "add", "S2", message="Add ${water} kg of water"),
    ],
    parameters=[
        {"name": "batch", "default": 100, "min": 1, "max": 500, "unit": "kg"},
        {"name": "lot", "type": "string"},
        {"name": "grade", "default": "mild", "choices": ["mild", "hot"]},
        {"name": "share", "default": 30, "unit": "%", "locked": True},
        {"name": "water", "computed": "batch * share / 100", "unit": "kg"},
    ],
)

CORDIAL = recipe(
    "Stir Heat Done",
    "Stir>Heat",
    "Heat>Done if TON(temperature >= setpoint - 1, T#10m)",
    actions=[switch("stirrer", "Stir", "S"), switch("heater", "Heat", while_paused="stop")],
    parameters=[{"name": "lot", "default": "LEM-7"}, {"name": "setpoint", "default": 72}],
    signals=[{"name": "temperature", "unit": "°C", "min": 0, "max": 120}],
)
CORDIAL["steps"][1]["description"] = "Heating the batch."


def heating(mes, equipment, *readings):
    mes.store_recipe("main", CORDIAL, Description="Lemon cordial")
    mes.start("J-1", "main")
    equipment.reply(equipment.next_command("stirrer.on"))
    equipment.reply(equipment.next_command("heater.on"))
    for value in readings:
        equipment.signal({"temperature": value}, job="J-1")
