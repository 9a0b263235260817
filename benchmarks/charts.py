"""The recipes that are measured. Each step sends one command, and waits for its reply."""

import json
from importlib.resources import files
from itertools import pairwise
from typing import Any

from tests.support.core import assign, parallel, push, recipe

Recipe = dict[str, Any]

_PATIENT = {"timeout_seconds": 3600}
COLD, HOT = 0, 100


def line(steps: int) -> Recipe:
    names = [f"S{number}" for number in range(steps)]
    actions = [push("move", name, parameters={"mm": 5}, **_PATIENT) for name in names]
    return recipe(" ".join(names), *map(">".join, pairwise(names)), actions=actions)


def loop() -> Recipe:
    chart = line(2)
    chart["transitions"].append({"source": "S1", "target": "S0", "condition": "always"})
    return chart


def sharing(pump: str) -> Recipe:
    """Use a shared pump, and then queue for it again."""
    actions = [
        {"name": "pump", "step": "Dose", "interaction": "acquire", "resource": pump, **_PATIENT},
        push("dose", "Dose", stop_type="stop", **_PATIENT),
    ]
    return recipe("Dose Rest", "Dose>Rest", "Rest>Dose", actions=actions)


def fork_loop() -> Recipe:
    """Plain, Split, two legs, After, and round again."""
    names = "Plain Split Left Right After"
    return recipe(
        names,
        *("Plain>Split", "Split>Both", "Both>After", "After>Plain"),
        branches=[parallel("Both", "Left", "Right")],
        actions=[push(name, name, **_PATIENT) for name in names.split()],
    )


def branch(legs: int, steps: int) -> Recipe:
    """Each step of each leg switches an output of its own. One command follows the join."""
    names = [[f"L{leg}S{step}" for step in range(steps)] for leg in range(legs)]
    inside = [name for leg in names for name in leg]
    actions = [push(name, name, stop_type="stop", **_PATIENT) for name in inside]
    return recipe(
        " ".join(["Before", *inside, "After"]),
        *("Before>All", "All>After"),
        branches=[parallel("All", *map(" ".join, names))],
        actions=[*actions, push("after", "After", **_PATIENT)],
    )


def spinning() -> Recipe:
    """It waits for nothing but its worker."""
    return recipe("A", "A>A", variables={"n": 0}, actions=[assign("A", n="${n + 1}")])


def unanswered(seconds: float) -> Recipe:
    """Its stop command shows when it timed out."""
    return recipe("A", actions=[push("open", "A", stop_type="shut", timeout_seconds=seconds)])


def signal_names(count: int) -> list[str]:
    return ["temperature", *(f"sensor{number}" for number in range(1, count))]


def watching(signals: list[str]) -> Recipe:
    """It heats until it is hot and cools until it is cold, for ever. A guard reads every signal."""
    declared = {"type": "number", "min": -50, "max": 200, "max_age_seconds": 60}
    safe = " AND ".join(f"{name} < 150" for name in signals)
    return recipe(
        "Wait Heat Cool",
        "Wait>Heat if KNOWN(temperature)",
        *(f"Heat>Cool if temperature > {HOT}", f"Cool>Heat if temperature < {COLD}"),
        signals=[{"name": name, **declared} for name in signals],
        guards=[{"name": "safe", "condition": safe, "steps": ["Heat", "Cool"]}],
        actions=[push("heat", "Heat", **_PATIENT), push("cool", "Cool", **_PATIENT)],
    )


def axle() -> Recipe:
    """The demo's, with timeouts that outlast a benchmark."""
    chart: Recipe = json.loads(files("recipes").joinpath("examples/axle.json").read_text())
    for action in chart["actions"]:
        action.update(_PATIENT if "timeout_seconds" in action else {})
    return chart
