"""Checks on the signals that a recipe declares, and on the names that it reads beside them."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from graph.chart.chart import Chart
from graph.chart.recipe import Recipe
from graph.expressions import Expression, Path, heads, placeholders, spell
from graph.expressions.paths import PATH_PATTERN, split
from graph.expressions.program import Read
from graph.names import fold, quote
from recipes.checks import conditions, values
from recipes.checks.context import PARSING_COST, CheckContext, TooIntricate, doubled, every_action
from recipes.problems import Problem, warning

_OF_THE_JOB = ("id", "station", "started", "T", "reason")
_OF_A_STEP = ("X", "T")
_OF_AN_ACTION = ("done", "failed", "timed_out")


@dataclass(slots=True)
class FromOutside:
    """The names that a recipe gets from its Work Master and from the recipes that call it."""

    given: list[str] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)


def check(recipe: Recipe) -> Iterator[Problem]:
    """The recipe's steps and branches must have sound names, or it would make no `Chart`."""
    if not recipe.signals:
        return
    signals = {f"signals[{index}]": each for index, each in enumerate(recipe.signals)}
    yield from doubled((f"{path}.name", each.name) for path, each in signals.items())
    own, built_in = Chart(recipe).own_names, _built_in(recipe)
    named = set(map(fold, recipe.conditions))
    for path, signal in signals.items():
        yield from values.check_limits(path, signal, "signal")
        if signal.name and (fault := _name_fault(signal.name, own, built_in, named)):
            yield Problem(f"{path}.name", f"{quote(signal.name)} {fault}")


def _name_fault(
    name: str, own: Collection[str], built_in: Collection[str], named: Collection[str]
) -> str:
    path = split(name)
    if not re.fullmatch(PATH_PATTERN, f"{{{name}}}") or _whole(path) != fold(name):
        return "cannot be written in an expression; use a name like level, tank.level or ch[0]"
    if fold(name) in own:
        return "is also set by the recipe, but only readings set a declared signal; rename one"
    if fold(".".join(map(str, path))) in named:
        return "is also a named condition, which expressions would read instead; rename one"
    if fold(name) in built_in:
        return "is the chart's own, so expressions would never read the signal; rename one"
    return ""


def names_read(recipe: Recipe, outside: FromOutside) -> Iterator[Problem]:
    """Warn once of each name that nothing declares or sets, and of each AGE of what is no signal.

    The recipe must have passed its checks.
    """
    try:
        yield from _names_read(CheckContext(recipe), outside)
    except TooIntricate as error:
        yield warning("", f"some warnings may be missing, since {error}")


def _names_read(context: CheckContext, outside: FromOutside) -> Iterator[Problem]:
    recipe, chart = context.recipe, Chart(context.recipe)
    built_in, variables = _built_in(recipe), chart.own_names.union(map(fold, outside.given))
    inherited = {fold(name): name for name in outside.signals if fold(name) not in variables}
    signals = inherited | {key: each.name for key, each in chart.signals.items()}
    spellings = [*signals.values(), *sorted(variables), *recipe.conditions, *built_in.values()]
    owners = conditions.Owners(context)
    met: set[tuple[str, bool]] = set()
    for where, read in _reads(context):
        path, whole = read.path, _whole(read.path)
        if (whole, read.age) in met or _starts_with(path, signals):
            continue
        met.add((whole, read.age))
        root, shown = fold(str(path[0])), quote(spell(path))
        of_action = len(path) > 1 and root in chart.action_names
        is_set = of_action or whole in built_in or _starts_with(path, variables)
        if read.age and (is_set or whole in chart.steps or whole in chart.branches):
            timed = root in chart.steps or root in chart.branches
            advice = f"read {spell((path[0], 'T'))}" if timed else "name a signal of the equipment"
            message = f"AGE is the age of a reading, and {shown} is no signal"
            yield warning(where, f"{message}; {advice}")
        elif not is_set and recipe.signals is not None and not owners.misspelt(path):
            hint = context.suggest(spell(path), spellings) or "; add it to signals or parameters"
            fields = f"a field of a reply or an event is written action.{spell(path)}"
            yield warning(where, f"nothing declares or sets {shown} ({fields}){hint}")


def _reads(context: CheckContext) -> Iterator[tuple[str, Read]]:
    """Each reading of a name, with its place. Those of the named conditions come first."""
    recipe = context.recipe
    messages = {f"{path}.message": action.message for path, action, _ in every_action(recipe)}
    messages |= {f"guards[{n}].message": guard.message for n, guard in enumerate(recipe.guards)}
    texts = [(path, text) for path, text, _ in conditions.expressions(recipe)]
    texts += ((path, text) for path, each in messages.items() for _, text in placeholders(each))
    for path, text in texts:
        parsed = context.parse(text)
        if isinstance(parsed, Expression) and (recipe.signals is not None or parsed.reads_ages):
            context.spend(PARSING_COST * len(parsed.paths))
            reads = {each.asked: each for each in parsed.program if isinstance(each, Read)}
            yield from ((path, each) for each in reads.values())


def _built_in(recipe: Recipe) -> dict[str, str]:
    """The names that tell of the job, its steps and its actions, by their folded spelling."""
    members: list[tuple[Iterable[str], tuple[str, ...]]] = [
        (["job"], _OF_THE_JOB),
        ((step.name for step in recipe.steps), _OF_A_STEP),
        ((branch.name for branch in recipe.branches), _OF_A_STEP),
        ((action.name for _, action, _ in every_action(recipe)), _OF_AN_ACTION),
    ]
    names = (f"{owner}.{each}" for owners, listed in members for owner in owners for each in listed)
    return {fold(name): name for name in names}


def _whole(path: Path) -> str:
    """The longest folded name that a path may stand for."""
    return heads(path)[-1][0] if path else ""


def _starts_with(path: Path, names: Collection[str]) -> bool:
    return any(name in names for name, _ in heads(path))
