"""A recipe as a picture: an IEC 61131-3 chart in SVG, or a Mermaid flowchart."""

from graph.chart.chart import Chart
from graph.chart.recipe import Recipe
from stepchord.drawing.flowchart import flowchart
from stepchord.drawing.layout import lay_out
from stepchord.drawing.markup import document

__all__ = ["mermaid", "svg"]


def svg(source: Chart | Recipe) -> str:
    """One `<svg>` element with no style, script or id, so a page can inline and restyle it.

    Its groups are `.step` and `.branch` with `data-name`, and `.transition` with `data-index`
    into the recipe's transitions. A step contains its `.box`, an empty `.mark`, an unpainted
    `.breakpoint`, and an `.action` for each row, with `data-action` (the name) and
    `data-action-index` (into `Chart.actions`). Each `.guard` has its name in `data-guard`, and
    each `.signal` in `data-signal`.
    """
    return document(lay_out(_chart(source)))


def mermaid(source: Chart | Recipe) -> str:
    return flowchart(_chart(source))


def _chart(source: Chart | Recipe) -> Chart:
    return source if isinstance(source, Chart) else Chart(source)
