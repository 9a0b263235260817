"""The one job of a station that its tile shows in full."""

from collections.abc import Sequence
from dataclasses import dataclass

from graph import status
from graph.chart.routes import Kind
from graph.names import fold
from graph.rules.context import Context
from stepchord.operating.live_values import LiveValue, live_values
from stepchord.operating.waiting import Waiting

_LISTED = 8


@dataclass(frozen=True, slots=True)
class StepLine:
    name: str
    """Its name, after the label of its sub-recipe."""
    description: str


@dataclass(frozen=True, slots=True)
class Featured:
    """Each list has only its first few entries, except for the outputs and the resources."""

    run_id: str
    steps: tuple[StepLine, ...]
    waits: tuple[Waiting, ...]
    live_values: tuple[LiveValue, ...]
    outputs_on: tuple[str, ...]
    resources: tuple[str, ...]
    """The shared equipment that it owns."""


def featured(context: Context, waits: Sequence[Waiting]) -> Featured:
    run = context.run
    steps = [
        StepLine(scope.label + name, run.chart(scope).steps[fold(name)].description)
        for scope, visit in context.visits()
        if visit.place.kind is Kind.STEP and (name := visit.place.name)
    ]
    on = (each.name for each in status.outputs_on(run) if each.state in ("on", "stopping"))
    signals = [each for each in live_values(context, waits) if each.signal]
    return Featured(
        run.id,
        tuple(steps[:_LISTED]),
        tuple(waits[:_LISTED]),
        tuple(signals),
        tuple(dict.fromkeys(on)),
        run.resources,
    )
