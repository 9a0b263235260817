"""What the explorer found, in an engineer's words."""

from graph.chart.recipe import ALWAYS, Hook
from graph.chart.routes import Kind
from graph.job.visit import Phase
from graph.names import quote
from recipes.explore.layout import Layout
from recipes.explore.model import Move
from recipes.explore.search import Clash
from recipes.explore.watch import Watch
from recipes.problems import Problem, warning

_MOVES_SHOWN = 40


def dead_end(layout: Layout, trail: list[Move]) -> Problem:
    last = trail[-1].way if trail else None
    place = layout.places[last.target if last else layout.initial]
    recipe = layout.chart.recipe
    if place.kind is Kind.STEP:
        key, names = "steps", [step.name for step in recipe.steps]
    else:
        key, names = "branches", [branch.name for branch in recipe.branches]
    return warning(
        f"{key}[{names.index(place.name)}]",
        f"once at {quote(place.name)} the chart can no longer reach its end, and runs until it is "
        f"stopped; give it a way on. Shortest path: {_path(layout, trail)}",
    )


def broken(layout: Layout, watch: Watch, index: int, clash: Clash) -> Problem:
    pair = layout.chart.recipe.never[index]
    causes = [f"{quote(name)} {_cause(layout, watch, clash, watch.mask([name]))}" for name in pair]
    path = f". Shortest path: {_path(layout, clash.trail)}" if clash.state else ""
    if clash.stopping:
        advice = "start it in a later step of that sequence, which waits for that answer"
        stopping, started = causes if clash.stopping & watch.mask(pair[:1]) else causes[::-1]
        return unproved(index, f"{stopping} when {started}; {advice}{path}")
    message = f"{_both(pair)} can be on together: {causes[0]}, and {causes[1]}{path}"
    return Problem(f"never[{index}]", message)


def unproved(index: int, doubt: str) -> Problem:
    return warning(f"never[{index}]", f"not proved: {doubt}")


def bound_hit(states: int, pairs: list[tuple[str, str]], *, ends_known: bool) -> Problem:
    message = f"exploring stopped at its bound, after {states:,} states"
    if not ends_known:
        message += "; there may be dead ends that were not found"
    if pairs:
        message += f"; not proved: {', '.join(map(_both, pairs))}"
    return warning("never" if pairs else "", message)


def _both(pair: tuple[str, str]) -> str:
    return " and ".join(map(quote, pair))


def _cause(layout: Layout, watch: Watch, clash: Clash, bit: int) -> str:
    if clash.stopping & bit:
        return "may not have answered its stop"
    hook: Hook | None = next((each for each in clash.hooks if watch.hooks[each] & bit), None)
    if hook or not clash.state:
        return f"is run by {hook}"
    for token in clash.state.tokens:
        if step_actions := watch.step_actions.get(token.place):
            step = f"step {quote(layout.places[token.place].name)}"
            if (
                token.phase is Phase.ACTIVE
                and (step_actions.keeps_on | step_actions.while_active) & bit
            ):
                return f"is on in {step}"
            if token.phase is Phase.ACTIVE and step_actions.latches & clash.state.latched & bit:
                return f"is stored by {step}"
            if token.phase is Phase.LEAVING and step_actions.while_leaving & bit:
                return f"runs as {step} is left"
    if clash.state.latched & bit:
        return "is stored and not yet reset"
    return "stays on for a step that is about to take it over"


def _path(layout: Layout, trail: list[Move]) -> str:
    """A path in words: `"A" -> "Both"; then "Left" -> "Fill" (if "ready")`. "then" changes legs."""

    def name(place: int) -> str:
        return quote(layout.places[place].name)

    parts = [name(layout.initial)]
    here: int | None = layout.initial
    for source, way in trail:
        if way is None:
            parts.append(f"; then {name(source)} is cancelled")
            here = None
            continue
        text = "" if source == here else f"; then {name(source)}"
        if layout.places[way.target].kind is not Kind.MERGE:
            text += f" -> {name(way.target)}"
        if way.condition != ALWAYS:
            text += f" (if {quote(way.condition)})"
        if text:
            parts.append(text)
        here = way.target
    if (hidden := len(parts) - _MOVES_SHOWN) > 1:
        half = _MOVES_SHOWN // 2
        parts[half:-half] = [f" ... {hidden:,} more ..."]
    return "".join(parts)
