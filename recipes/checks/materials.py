"""Checks on the parameters of `material` actions."""

from collections.abc import Iterator

from graph.chart.recipe import Interaction, Qualifier
from graph.expressions import template_of
from graph.job.material import KEYS, read_material
from graph.names import quote
from recipes.checks.context import CheckContext, every_action
from recipes.problems import Problem, below, warning


def check(context: CheckContext) -> Iterator[Problem]:
    for path, action, _ in every_action(context.recipe):
        if action.interaction is not Interaction.MATERIAL or action.qualifier is Qualifier.R:
            continue
        given, where = action.parameters, f"{path}.parameters"
        for key in (key for key in given if key not in KEYS):
            hint = context.suggest(key, KEYS) or f"; use {', '.join(KEYS)}"
            yield Problem(below(where, (key,)), f"a material has no {quote(key)}{hint}")
        if given and not (given.get("material") or given.get("lot")):
            yield Problem(where, "names neither a material nor a lot; add one")
        fixed = {key: value for key, value in given.items() if template_of(value) is None}
        for key, fault in read_material(fixed)[1].items():
            yield Problem(f"{where}.{key}", f"{fault}; correct it, or write one whole ${{...}}")
        for key in ("material", "lot"):
            if type(value := fixed.get(key)) in (int, float):
                message = f"is read as the number {value}; put it in quotes to keep its spelling"
                yield warning(f"{where}.{key}", message)
            elif isinstance(value, str) and "${" in value:
                message = "is recorded as it is written; join its parts inside one whole ${...}"
                yield warning(f"{where}.{key}", message)
