"""Every way that a chart can go: where it can no longer end, and if its `never` pairs are true.

The model
    A condition may be true or false at any moment, unless it is constant: `FALSE` never fires,
    and nothing fires that is tried after `always`. Legs move in any order, a cancel condition may
    strike at any time, and so may Pause, Stop and Abort. Timers are free too: a delay may be over
    at once, and a limit may outlast everything. So the model does all that a job can do, and more.
    A proof is valid for every job; a path may be one that your conditions or durations rule out.

What "on" means
    N, L and D are on from their step's start until it is left, and through to the next step if
    that takes them over. With `leave: together`, a leg's last step is left with its branch. S, SD,
    DS and SL are on until an R of their name; R wins a tie. P and P1 are on while their step is
    active, P0 while it is being left, and a hook's action while the hook runs. `on_pause` and
    `on_resume` run beside whatever stays on in a pause. A sub-recipe's action is on until the
    sub-recipe has ended, which is after `on_stop` has begun.

What a proof says
    Equipment is on from when its start is sent until its stop is *answered*. So a pair that the
    model finds apart is proved only if neither starts while the other's stop is unanswered, and
    `doubts` knows of no way for the equipment to be on while its action is off.

What is reported
    A broken pair is an error, and one that is neither broken nor proved is a warning. A dead end is
    a warning too, since a chart may mean to wait there for Stop; a chart with no end at all has
    none. Each path has the fewest transitions. Legs that have no bearing on a question are left
    out of its search and of its path. When the bound is hit, a warning names what is left open,
    and no pair counts as proved.

What a proof does not cover
    - Other jobs, the chart that calls this one, and two different commands for one valve.
    - A job that begins at another step than the initial one, or that an operator advances by a
      transition that can never fire.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from graph.chart.chart import Chart
from graph.chart.recipe import Recipe
from recipes.checks.subrecipes import Lookup
from recipes.explore import wording
from recipes.explore.doubts import Doubts
from recipes.explore.layout import Layout, LegId
from recipes.explore.model import Model
from recipes.explore.search import Search
from recipes.explore.trails import Trail, trail_to
from recipes.explore.watch import Watch
from recipes.problems import Problem, Severity

__all__ = ["DEFAULT_BOUND", "Exploration", "Trail", "explore"]

DEFAULT_BOUND = 200_000
"""How many moves are tried in all. A move in a state with many legs counts as several."""

_DEAD_ENDS_SHOWN = 10


@dataclass(frozen=True, slots=True)
class Exploration:
    states: int
    complete: bool
    """False if the bound was hit."""
    problems: tuple[Problem, ...]
    proved: tuple[tuple[str, str], ...]
    trails: dict[int, Trail] = field(default_factory=dict)
    """For each `never` pair whose problem gives a path, by the pair's index: that path as data."""


def explore(
    recipe: Recipe, *, bound: int = DEFAULT_BOUND, sub_recipes: Lookup = lambda _: None
) -> Exploration:
    """Explore a recipe that has passed its checks, as have those that `sub_recipes` gives."""
    layout = Layout(Chart(recipe))
    groups: defaultdict[frozenset[LegId], list[int]] = defaultdict(list)
    for index, pair in enumerate(recipe.never):
        groups[layout.legs_with(pair)].append(index)

    flow_alone = Model(layout, Watch(layout, ()), frozenset())
    search = Search(flow_alone, bound // 2 if groups else bound)
    dead_ends = search.dead_ends(_DEAD_ENDS_SHOWN)
    problems = [wording.dead_end(layout, trail) for trail in dead_ends]
    states, left, ends_known = search.states, bound - search.spent, search.complete

    doubts = Doubts(recipe, sub_recipes)
    proved: list[int] = []
    unproved: list[int] = []
    trails: dict[int, Trail] = {}
    for done, (legs, indexes) in enumerate(groups.items()):
        watch = Watch(layout, [name for index in indexes for name in recipe.never[index]])
        search = Search(Model(layout, watch, legs), left // (len(groups) - done))
        clashes = search.clashes({index: watch.mask(recipe.never[index]) for index in indexes})
        states, left = states + search.states, left - search.spent
        for index in indexes:
            if index in clashes:
                problems.append(wording.broken(layout, watch, index, clashes[index]))
                if clashes[index].state:
                    trails[index] = trail_to(layout, clashes[index])
            elif not search.complete:
                unproved.append(index)
            elif doubt := doubts.of(recipe.never[index]):
                problems.append(wording.unproved(index, doubt))
            else:
                proved.append(index)

    if unproved or not ends_known:
        pairs = [recipe.never[index] for index in sorted(unproved + proved)]
        problems.append(wording.bound_hit(states, pairs, ends_known=ends_known))
        proved = []
    problems.sort(key=lambda problem: problem.severity is Severity.WARNING)
    return Exploration(
        states,
        complete=ends_known and not unproved,
        problems=tuple(problems),
        proved=tuple(recipe.never[index] for index in sorted(proved)),
        trails=trails,
    )
