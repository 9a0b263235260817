"""How long one edit to a chart of 300 steps takes, against one plain read of its file."""

import json
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

from benchmarks.figures import Figure, ratio
from recipes.text.yaml import read_yaml
from stepchord.editor.editing import Edit, apply, edits, read

STEPS = 300
ROUNDS = 5
EDITS: dict[str, Callable[[int], Edit]] = {
    "Set a value": lambda n: edits.Set(("actions", 150 + n, "timeout_seconds"), 20),
    "Add a step": lambda n: edits.AddStep(("steps", 150 + n)),
    "Add a branch": lambda n: edits.AddBranch(("steps", 50 + 10 * n), "selection"),
    "Rename a step": lambda n: edits.Rename(("steps", 200 + n), f"Rinse{n}"),
    "Delete a step": lambda n: edits.Delete(("steps", 250 + n)),
    "Rename a signal that every transition reads": lambda n: edits.Rename(("signals", 0), f"kg{n}"),
}


def recipe() -> str:
    """A chart with a transition and two actions for each step, in the style of the examples."""
    lines = ["signals:", "  - {name: weight, type: number}", "", "steps:"]
    lines += [f"  - {{name: S{n}{'' if n else ', initial: true'}}}" for n in range(STEPS)]
    lines += ["", "transitions:"]
    lines += [
        f"  - {{source: S{n}, target: S{n + 1}, condition: weight >= {n} OR S{n}.T > T#1m}}"
        for n in range(STEPS - 1)
    ]
    lines += ["", "actions:"]
    for n in range(STEPS):
        lines += [
            f"  # Dose number {n}.",
            f"  - {{step: S{n}, name: valve{n}, cloudevent_type: v.open, stop_type: v.close,",
            f"     parameters: {{number: {n}}}, timeout_seconds: 10}}",
            f"  - {{step: S{n}, name: note{n}, qualifier: P, interaction: assign,",
            f"     parameters: {{done: {n}}}}}",
        ]
    return "\n".join(lines) + "\n"


def _ms(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return (time.process_time() - began) * 1000


def _edit_ms(text: str, suffix: str, edit: Callable[[int], Edit]) -> float:
    """The processor time of an edit, with the read of its result. No two rounds are alike."""
    times = []
    read(text, suffix)
    for number in range(ROUNDS):
        began = time.process_time()
        text = apply(text, suffix, edit(number)).text
        read(text, suffix)
        times.append((time.process_time() - began) * 1000)
    return median(times)


def editing() -> Iterator[Figure]:
    text = recipe()
    plain = median(_ms(partial(read_yaml, text, [])) for _ in range(3))
    yield ratio("Open 300 steps, against a plain read", _ms(partial(read, text, ".yaml")), plain)
    for name, edit in EDITS.items():
        yield ratio(
            f"{name}, against a plain read", _edit_ms(text, ".yaml", edit), plain, at_most=0.5
        )
    as_json = json.dumps(read(text, ".yaml"), indent=2)
    yield Figure(
        "Add a step to the chart as JSON", _edit_ms(as_json, ".json", EDITS["Add a step"]), " ms"
    )
