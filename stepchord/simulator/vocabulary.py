"""The names that a scenario may use. A misspelt one would otherwise test nothing, and pass."""

from collections.abc import Iterable, Iterator, Mapping

from graph.chart.chart import Chart
from graph.chart.recipe import Interaction, Qualifier
from graph.expressions import Path, heads, template_of
from graph.names import fold, quote, suggest
from recipes.problems import Problem, below
from stepchord.simulator.scenario import ANY, Case


class Vocabulary:
    """The names and types in a recipe and its sub-recipes. Letter case matters only in types."""

    def __init__(self, main: str, charts: Mapping[str, Chart], parameters: Iterable[str]) -> None:
        self._actions = [action for chart in charts.values() for action in chart.actions]
        self._steps = list(_places(main, charts, branches=False))
        self._places = list(_places(main, charts, branches=True))
        self._commands = self._types(Interaction.PUSH_COMMAND)
        for action in self._actions:
            self._commands += filter(
                None, (action.stop_type, action.pause_type, action.resume_type)
            )
        self._stop_handlers = [each.stop_handler for each in self._actions if each.stop_handler]
        self._commands += [t for chart in charts.values() for t in chart.reset_types.values()]
        self._events = self._types(Interaction.PULL_EVENT)
        self._parameters = [*parameters, *_inputs(charts[main])]
        self._signals = [name for chart in charts.values() for name in _inputs(chart)]

    def check(self, case: Case, path: str) -> Iterator[Problem]:
        def unknown(
            what: str, name: str, where: Path, names: Iterable[str] = (), types: Iterable[str] = ()
        ) -> Iterator[Problem]:
            if name not in types and fold(name) not in map(fold, names):
                message = f"the recipe has no {what} {quote(name)}{suggest(name, [*names, *types])}"
                yield Problem(below(path, where), message)

        for key, given in ("parameters", case.parameters), ("formula", case.formula):
            for name in given:
                yield from unknown("parameter", name, (key, name), self._parameters)
        for name in case.signals:
            yield from unknown("variable", name, ("signals", name), self._signals)
        resources = [name for action in self._actions for name in action.resource]
        for name in () if any(map(template_of, resources)) else case.busy:
            yield from unknown("resource", name, ("busy", name), resources)
        for key, what, interaction, types in (
            ("replies", "command", Interaction.PUSH_COMMAND, self._commands),
            ("events", "event", Interaction.PULL_EVENT, self._events),
            ("handlers", "call action", Interaction.CALL, self._stop_handlers),
            ("prompts", "prompt", Interaction.PROMPT, []),
        ):
            for name in getattr(case, key):
                yield from unknown(what, name, (key, name), self._names(interaction), [*types, ANY])
        pushes = self._names(Interaction.PUSH_COMMAND)
        for index, scripted in enumerate(case.inputs):
            where = ("inputs", index)
            if scripted.after_command:
                yield from unknown("command", scripted.after_command, where, pushes, self._commands)
            if scripted.after_step:
                yield from unknown("step", scripted.after_step, where, self._steps)
            if scripted.event:
                yield from unknown("event type", scripted.event, where, types=self._events)
            for name in (*(scripted.signal or ()), *(scripted.ramp or ())):
                yield from unknown("variable", name, where, self._signals)
            if scripted.skip:
                yield from unknown("action", scripted.skip, where, [a.name for a in self._actions])
            if advance := scripted.advance:
                if advance.step:
                    yield from unknown("step or branch", advance.step, where, self._places)
                if advance.to:
                    beside = [place.rpartition("/")[2] for place in self._places]
                    yield from unknown("step or branch", advance.to, where, self._places + beside)
        expect = case.expect
        for key in ("steps", "running_at"):
            for index, name in enumerate(getattr(expect, key) or ()):
                yield from unknown("step", name, ("expect", key, index), self._steps)
        for index, sent in enumerate(expect.commands or ()):
            place = ("expect", "commands", index)
            yield from unknown("command type", sent.type, place, types=self._commands)
        variables = [*self._parameters, *self._signals, *self._written(), *_brought(case)]
        for name in expect.variables:
            yield from unknown("variable", name, ("expect", "variables", name), variables)

    def _names(self, interaction: Interaction) -> list[str]:
        started = (action for action in self._actions if action.qualifier is not Qualifier.R)
        return [action.name for action in started if action.interaction is interaction]

    def _types(self, interaction: Interaction) -> list[str]:
        return [
            action.cloudevent_type for action in self._actions if action.interaction is interaction
        ]

    def _written(self) -> Iterator[str]:
        yield from self._names(Interaction.FLAG)
        for action in self._actions:
            yield from action.parameters if action.interaction is Interaction.ASSIGN else ()
            yield from (*action.returns, *(field.name for field in action.fields))


def _inputs(chart: Chart) -> list[str]:
    """The variables that a chart declares or reads."""
    recipe = chart.recipe
    flags = [check.flag for step in recipe.steps for check in step.assertions if check.flag]
    read = sorted(chart.read_names - chart.steps.keys() | _read_like_variables(chart))
    declared = [each.name for each in recipe.parameters] + [s.name for s in chart.signals.values()]
    texts = chart.expression_texts()
    tags = {name for t in texts for p in chart.expression(t).paths for name, _ in heads(p)[1:]}
    return [*read, *flags, *recipe.variables, *declared, *sorted(tags)]


def _read_like_variables(chart: Chart) -> set[str]:
    """The names of steps that an expression reads as a variable's: `hot`, but not `Hot.T`."""
    texts = chart.expression_texts()
    paths = ([fold(str(part)) for part in p] for t in texts for p in chart.expression(t).paths)
    return {name for name, *rest in paths if name in chart.steps and rest not in (["x"], ["t"])}


def _brought(case: Case) -> Iterator[str]:
    """The variables that a case's own data makes."""
    tables = (case.replies, case.events, case.handlers)
    responses = [each.data for table in tables for listed in table.values() for each in listed]
    for data in (*responses, *(scripted.data for scripted in case.inputs)):
        yield from data if isinstance(data, dict) else ()


def _places(
    master: str, charts: Mapping[str, Chart], within: tuple[str, ...] = (), *, branches: bool
) -> Iterator[str]:
    """The names of the steps, and perhaps of the branches, each after its sub-recipe's label."""
    if master in charts and master not in within:
        yield from (step.name for step in charts[master].recipe.steps)
        yield from (branch.name for branch in charts[master].recipe.branches if branches)
        for action in charts[master].sub_recipe_actions:
            inner = _places(action.work_master, charts, (*within, master), branches=branches)
            yield from (f"{action.name}/{step}" for step in inner)
