"""A recipe, indexed for running. It is built once in a process and shared by all its jobs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from graph.chart.digest import digest_of
from graph.chart.identity import identities
from graph.chart.recipe import (
    BY_CLOCK,
    Action,
    Branch,
    BranchType,
    DeclaredSignal,
    Hook,
    Interaction,
    Qualifier,
    Recipe,
    Step,
)
from graph.chart.routes import Routes
from graph.copying import replace
from graph.expressions import (
    Expression,
    ExpressionError,
    Parser,
    placeholders,
    template_of,
    templates,
)
from graph.names import fold


class Chart:
    """A recipe with the indexes and parsed expressions that the rules need.

    A job's record refers to an action by its index in `actions`. That list has the steps' actions
    first, and then the hooks'.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.routes = Routes(recipe)
        self.steps: dict[str, Step] = {fold(step.name): step for step in recipe.steps}
        self.branches: dict[str, Branch] = {fold(b.name): b for b in recipe.branches}
        self.signals: dict[str, DeclaredSignal] = {fold(s.name): s for s in recipe.signals or ()}
        self.actions: list[Action] = list(map(_as_run, recipe.actions))
        self._of_step: defaultdict[str, list[int]] = defaultdict(list)
        for index, action in enumerate(recipe.actions):
            self._of_step[fold(action.step)].append(index)
        self._of_hook: dict[Hook, range] = {}
        for hook in Hook:
            first = len(self.actions)
            self.actions += recipe.hooks.get(hook, ())
            self._of_hook[hook] = range(first, len(self.actions))
        self.keys = [fold(action.name) for action in self.actions]
        """The key of each action, which is its folded name.

        Actions with one key share their results, and an R resets them all.
        """
        self.action_names = frozenset(self.keys)
        self._parser = Parser(recipe.conditions)
        self._expressions: dict[str, Expression] = {}

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Chart) and self.digest == other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        """The content hash under which the recipe is stored."""
        return digest_of(self.recipe)

    def of_step(self, name: str) -> Iterator[tuple[int, Action]]:
        return ((index, self.actions[index]) for index in self._of_step.get(fold(name), ()))

    def of_hook(self, hook: Hook) -> Iterator[tuple[int, Action]]:
        return ((index, self.actions[index]) for index in self._of_hook[hook])

    def expression(self, text: str) -> Expression:
        if text not in self._expressions:
            self._expressions[text] = self._parser.parse(text)
        return self._expressions[text]

    @cached_property
    def read_names(self) -> frozenset[str]:
        """The first part of every name that an expression of this recipe reads.

        A run remembers the results and step times of only these names, so its record does not grow
        with the length of the recipe.
        """
        return self.names_in(self.expression_texts())

    def expression_texts(self) -> set[str]:
        """Every expression that is worked out while the chart runs."""
        recipe = self.recipe
        texts = {transition.condition for transition in recipe.transitions}
        texts.update(b.cancel_condition for b in recipe.branches if b.cancel_condition)
        texts.update(check.condition for step in recipe.steps for check in step.assertions)
        texts.update(text for action in self.actions for _, text in templates(action.parameters))
        texts.update(guard.condition for guard in recipe.guards)
        times = [step.timeout_seconds for step in recipe.steps]
        for each in self.actions:
            times += each.timeout_seconds, each.duration, each.every_seconds
            times.append(each.stop_timeout_seconds)
        texts.update(filter(None, map(template_of, times)))
        for message in {a.message for a in self.actions} | {g.message for g in recipe.guards}:
            texts.update(text for _, text in self.placeholders(message))
        return texts

    def names_in(self, texts: Iterable[str]) -> frozenset[str]:
        """The first part of every name that these expressions read, folded."""
        return frozenset(fold(str(p[0])) for text in texts for p in self.expression(text).paths)

    def placeholders(self, message: str) -> Iterator[tuple[slice, str]]:
        """The place and the expression of each `${...}` in a message, if it parses."""
        for place, text in placeholders(message):
            try:
                self.expression(text)
            except ExpressionError:
                continue
            yield place, text

    @cached_property
    def read_selections(self) -> frozenset[str]:
        """The selections whose `.X` or `.T` an expression may read."""
        selections = (key for key, b in self.branches.items() if b.type is BranchType.SELECTION)
        return self.read_names.intersection(selections)

    @cached_property
    def keys_of_step(self) -> dict[str, set[str]]:
        """The keys of each step's actions, by the step's name as it is spelled."""
        steps = self.recipe.steps
        return {s.name: {self.keys[index] for index, _ in self.of_step(s.name)} for s in steps}

    @cached_property
    def timed_places(self) -> frozenset[str]:
        """The names of the steps and branches that have a timer or an edge in a transition."""
        return frozenset(
            place.name
            for place, exits in self.routes.exits.items()
            if any(self.expression(way.condition).stateful for way in exits)
        )

    @cached_property
    def clocked(self) -> frozenset[int]:
        """The actions whose start or stop may wait for a handler, an operator or a resource."""
        stopped = {fold(action.name) for action in self.actions if action.stop_handler}
        return frozenset(
            index
            for index, action in enumerate(self.actions)
            if action.interaction in BY_CLOCK or self.keys[index] in stopped
        )

    @cached_property
    def acquires(self) -> frozenset[int]:
        return frozenset(index for index, action in enumerate(self.actions) if action.acquires)

    @cached_property
    def identities(self) -> list[frozenset[str] | None]:
        """The identifying parameters of each action. See `graph.chart.identity`."""
        return identities(self.actions)

    @cached_property
    def has_identities(self) -> bool:
        return any(self.identities)

    @cached_property
    def repeats(self) -> bool:
        """Whether any action is started again while it is on."""
        return any(action.every_seconds or action.follow for action in self.actions)

    @cached_property
    def pulled_types(self) -> frozenset[str]:
        """The types of the events that this recipe waits for."""
        return frozenset(action.cloudevent_type for action in self._with(Interaction.PULL_EVENT))

    @cached_property
    def reset_types(self) -> dict[str, str]:
        """For each action name, the `cloudevent_type` of the first R with that name.

        A stored action that has no `stop_type` of its own is stopped with that command.
        """
        resets = (a for a in reversed(self.actions) if a.qualifier is Qualifier.R)
        return {fold(a.name): a.cloudevent_type for a in resets if a.cloudevent_type}

    @cached_property
    def flags(self) -> tuple[str, ...]:
        """The names of the variables that `flag` actions set."""
        return tuple(a.name for a in self._with(Interaction.FLAG))

    @cached_property
    def own_names(self) -> frozenset[str]:
        """The folded names of the variables to which the recipe itself gives a value."""
        recipe = self.recipe
        names = [*recipe.variables, *(each.name for each in recipe.parameters), *self.flags]
        names += (check.flag for step in recipe.steps for check in step.assertions if check.flag)
        names += (name for each in self._with(Interaction.ASSIGN) for name in each.parameters)
        for action in self.actions:
            names += (*action.returns, *(each.name for each in action.fields))
        return frozenset(map(fold, names))

    @cached_property
    def sub_recipe_actions(self) -> tuple[Action, ...]:
        return tuple(self._with(Interaction.RECIPE))

    @cached_property
    def sub_recipes(self) -> tuple[str, ...]:
        """The ids of the Work Masters that this recipe runs."""
        return tuple(dict.fromkeys(a.work_master for a in self.sub_recipe_actions))

    def _with(self, interaction: Interaction) -> Iterator[Action]:
        return (
            action
            for action in self.actions
            if action.interaction is interaction and action.qualifier is not Qualifier.R
        )


def _as_run(action: Action) -> Action:
    """An acquire's resources are worked out like a parameter, and are its output's identity."""
    if not action.acquires:
        return action
    return replace(action, parameters={"resource": action.resource}, identity=("resource",))
