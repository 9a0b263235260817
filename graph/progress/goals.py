"""What a condition is waiting for, in an operator's words, and how far off that is.

The condition is taken apart at AND, OR and NOT. Each comparison, `.T` and TON that is found there
gets its own words, and a gauge if one value is on its way to another that stands still. Any other
part is quoted, and gets no gauge.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from graph.chart.chart import Chart
from graph.chart.recipe import DeclaredSignal
from graph.expressions import AGE, Memory, Path, Ticking, heads, sample
from graph.expressions.operators import apply
from graph.expressions.program import EDGES
from graph.expressions.terms import Term
from graph.job.declared import declared_by
from graph.job.scope import Scope
from graph.names import clip, fold, quote
from graph.progress.gauges import Gauge, amount, scale, time_gauge, time_span
from graph.progress.subexpressions import Part, tree_of
from graph.rules.context import Context
from graph.rules.lookup import reader

_LONGEST_PROGRAM = 100
_LONGEST_PART = 120
_CONSTANT, _PARAMETER, _VARIABLE, _SIGNAL, _CLOCK = range(5)
"""What a side of a comparison may read, from the steadiest to the liveliest."""
_OPPOSITE = {">=": "<", ">": "<=", "<=": ">", "<": ">=", "=": "<>", "<>": "="}
_MIRRORED = {">=": "<=", ">": "<", "<=": ">=", "<": ">", "=": "=", "<>": "<>"}
_VERBS = {
    ">=": ("reach", "stay at or above"),
    ">": ("rise above", "stay above"),
    "<=": ("fall to", "stay at or below"),
    "<": ("fall below", "stay below"),
    "=": ("be", "stay"),
    "<>": ("change from", "stay other than"),
}
"""For each comparison, how to say that it must become true, and that it must stay true."""


class Goal(NamedTuple):
    words: str
    """They can follow "waiting for", as in `temperature to reach 71 °C`."""
    gauges: tuple[Gauge, ...] = ()
    joint: str = ""
    """The `and` or `or` between its outermost parts, if it has several."""


def goal_of(
    context: Context, scope: Scope, condition: str, memory: Memory, mark: Callable[[str], str] = str
) -> Goal:
    """`mark` is applied to each piece of a user's text that goes into the words."""
    expression = context.run.chart(scope).expression(condition)
    if len(expression.program) > _LONGEST_PROGRAM:
        return Goal(f"{mark(quote(condition))} to be true")
    return _Reader(context, scope, mark).goal(tree_of(expression, memory), True, staying=False)


def unit_of(chart: Chart, path: Path) -> str:
    """The unit that a recipe declares for a signal or a parameter."""
    declared = _signal(chart, path) or declared_by(chart).parameters.get(_key(path))
    return declared.unit if declared else ""


def is_signal(context: Context, scope: Scope, path: Path) -> bool:
    """Whether a name is declared as a signal, or readings have set it."""
    known = {*context.run.chart(scope).signals, *map(fold, context.run.signals)}
    return any(name in known for name, _ in heads(path))


class _Reader:
    def __init__(self, context: Context, scope: Scope, mark: Callable[[str], str]) -> None:
        self._context, self._scope, self._mark = context, scope, mark
        self._chart, self._lookup = context.run.chart(scope), reader(context, scope)

    def goal(self, part: Part, wanted: bool, *, staying: bool) -> Goal:
        """What it takes for a part to have the `wanted` truth, or with `staying` to keep it."""
        name, operands = part.operator, part.operands
        if name == "NOT":
            return self.goal(operands[0], not wanted, staying=staying)
        if name in ("AND", "OR"):
            joint = "and" if (name == "AND") == wanted else "or"
            goals = [self.goal(each, wanted, staying=staying) for each in operands]
            words = (f"({g.words})" if g.joint not in ("", joint) else g.words for g in goals)
            return Goal(f" {joint} ".join(words), (*goals[0].gauges, *goals[1].gauges), joint)
        if name in _VERBS:
            return self._comparison(part, wanted, staying)
        if name == "TON" and wanted and not staying:
            return self._timer(part)
        if name == "KNOWN" and wanted and not staying:
            return Goal(f"a value of {self._text(operands[0])}")
        if name in EDGES and wanted and not staying:
            truth = "true" if name == "RISING" else "false"
            return Goal(f"{self._text(operands[0])} to turn {truth}")
        return Goal(f"{self._text(part)} to {'stay' if staying else 'be'} {str(wanted).lower()}")

    def _comparison(self, part: Part, wanted: bool, staying: bool) -> Goal:
        relation = part.operator if wanted else _OPPOSITE[part.operator]
        subject, limit = part.operands
        if self._liveliness(limit) > self._liveliness(subject):
            subject, limit, relation = limit, subject, _MIRRORED[relation]
        value, target = self._value(subject), self._value(limit)
        steady = self._liveliness(limit) < _SIGNAL
        met = apply(relation, (Term(value), Term(target))).value is True
        rising, falling = relation in (">", ">="), relation in ("<", "<=")
        if rising and steady and _is_number(target) and target > 0 and self._ticks(subject.path):
            place = "the job" if _key(subject.path) == "job.t" else self._mark(str(subject.path[0]))
            gauge = time_gauge(str(subject), value, target, met=met)
            return Goal(f"{time_span(target)} to pass in {place}", (gauge,))

        clocked = any(map(self._ticks, subject.expression.asked))
        unit = unit_of(self._chart, subject.path) or unit_of(self._chart, limit.path)
        known = steady and _is_number(target)
        aim = amount(target, self._mark(unit)) if known else self._text(limit)
        if steady and isinstance(target, str):
            aim = self._mark(quote(target))
        words = f"{self._text(subject)} to {_VERBS[relation][staying]} {aim}"
        if clocked or not (known and _is_number(value) and (rising or falling)):
            return Goal(words)
        ends = scale(value, target, _signal(self._chart, subject.path))
        return Goal(words, (Gauge(str(subject), value, target, *ends, unit, met),))

    def _timer(self, part: Part) -> Goal:
        condition, preset = part.operands
        # An edge behaves differently inside a timer, so such an input is not read by itself.
        inner = Goal(f"{self._text(condition)} to stay true")
        if not condition.expression.stateful:
            inner = self.goal(condition, True, staying=True)
        words = f"({inner.words})" if inner.joint else inner.words
        seconds, now = self._value(preset), self._context.chart_time
        if not (_is_number(seconds) and seconds > 0 and self._liveliness(preset) < _SIGNAL):
            return Goal(f"{words} for {self._text(preset)} seconds", inner.gauges)
        words += f" for {time_span(seconds)}"
        found = sample(part.expression, self._lookup, now, part.memory)
        elapsed = 0 if (since := found.memory[-1].since) is None else (now - since) / 1000
        timer = time_gauge("", elapsed, seconds, met=found.value is True)
        return Goal(words, (timer, *inner.gauges))

    def _liveliness(self, part: Part) -> int:
        """How readily a side of a comparison changes. The livelier is on its way to the other."""

        def of(path: Path) -> int:
            if path[-1] == AGE or self._ticks(path):
                return _CLOCK
            if is_signal(self._context, self._scope, path):
                return _SIGNAL
            return _PARAMETER if _key(path) in declared_by(self._chart).parameters else _VARIABLE

        return max(map(of, part.expression.asked), default=_CONSTANT)

    def _ticks(self, path: Path) -> bool:
        return bool(path) and isinstance(self._lookup(path), Ticking)

    def _value(self, part: Part) -> Any:
        """None if it is unknown, or cannot be worked out."""
        if part.path:
            return value.seconds if isinstance(value := self._lookup(part.path), Ticking) else value
        return sample(part.expression, self._lookup, self._context.chart_time, part.memory).value

    def _text(self, part: Part) -> str:
        text = self._mark(clip(str(part), _LONGEST_PART))
        return f"({text})" if part.operator in ("AND", "OR", "XOR", *_VERBS) else text


def _key(path: Path) -> str:
    """The folded name of the variable that a path is, unless it is too long to be one."""
    return next((name for name, rest in heads(path) if not rest), "")


def _signal(chart: Chart, path: Path) -> DeclaredSignal | None:
    return chart.signals.get(_key(path))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300
