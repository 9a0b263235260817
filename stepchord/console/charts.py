"""A job's recipe and sub-recipes, drawn."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from graph.chart.chart import Chart
from graph.chart.recipe import Interaction
from graph.job.run import Order
from stepchord.drawing import svg
from stepchord.operating.sources import Source, Sources

MOST_SHEETS = 200
"""A limit is needed, because sub-recipes that each call others several times multiply."""


@dataclass(frozen=True, slots=True)
class Sheet:
    """One use of a recipe, with the label that its steps get there, such as `dose/`."""

    label: str
    work_master: str


@dataclass(frozen=True, slots=True)
class Drawing:
    svg: str
    steps: tuple[str, ...]
    """The steps at which a job may begin."""
    actions: tuple[tuple[str, str], ...]
    """The step and the name of each action, in the order of the drawing's indexes."""
    all_steps: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Charts:
    sheets: tuple[Sheet, ...]
    """One for each use of a recipe. The job's own recipe comes first."""
    drawings: dict[str, Drawing]


def charts(source: Source, run_id: str) -> Charts | None:
    if (found := Sources.of(source).run(run_id)) is None:
        return None
    run = found.run
    drawings = {name: _drawing(master.chart) for name, master in run.order.masters.items()}
    return Charts(tuple(islice(_sheets(run.order), MOST_SHEETS)), drawings)


def _sheets(order: Order) -> Iterator[Sheet]:
    waiting = deque([Sheet("", order.work_master)])
    while waiting:
        yield (sheet := waiting.popleft())
        called = (
            Sheet(f"{sheet.label}{action.name}/", action.work_master)
            for action in order.masters[sheet.work_master].chart.actions
            if action.interaction is Interaction.RECIPE and action.work_master in order.masters
        )
        waiting.extend(dict.fromkeys(called))


def _drawing(chart: Chart) -> Drawing:
    steps = (
        step.name for step in chart.recipe.steps if not chart.routes.parallel_placement(step.name)
    )
    actions = ((action.step, action.name) for action in chart.actions)
    names = (step.name for step in chart.recipe.steps)
    return Drawing(svg(chart), tuple(steps), tuple(actions), tuple(names))
