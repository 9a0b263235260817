"""What is wrong with a recipe, and where."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from graph.expressions import Path
from graph.names import LONGEST_QUOTE, quote

MOST_PROBLEMS = 1_000
"""The most errors, and the most warnings, that are listed for one recipe."""
QUOTED = r'"(?:\\.|[^"\\])*"'
# Advice ends with its sentence. "; then" joins the parts of a path through a chart.
_ADVICE = re.compile(rf"{QUOTED}|; (?!then )(?P<advice>(?:{QUOTED}|[^;.]|\.(?! ))+)")


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True, slots=True)
class Problem:
    path: str
    """A JSON path in the manual's spelling of the keys; empty for the recipe as a whole."""
    message: str
    """What is wrong and, after the last semicolon, what to do about it."""
    severity: Severity = Severity.ERROR

    @property
    def suggestion(self) -> str | None:
        return next(filter(None, reversed(_ADVICE.findall(self.message))), None)

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class RecipeError(ValueError):
    """A recipe cannot run. `problems` has every reason."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def warning(path: str, message: str) -> Problem:
    return Problem(path, message, Severity.WARNING)


def errors_in(problems: Iterable[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.severity is Severity.ERROR]


def limited(problems: Iterable[Problem]) -> list[Problem]:
    """The first `MOST_PROBLEMS` of each severity. After too many errors, no more are looked for."""
    kept, met = [], Counter[Severity]()
    for problem in problems:
        met[severity := problem.severity] += 1
        if met[severity] <= MOST_PROBLEMS:
            kept.append(problem)
        elif met[severity] == MOST_PROBLEMS + 1:
            message = f"only the first {MOST_PROBLEMS} {severity}s are listed"
            kept.append(Problem("", f"{message}; correct them to see the rest", severity))
            if severity is Severity.ERROR:
                break
    return kept


def below(path: str, keys: Path) -> str:
    """The JSON path of something inside `path`."""
    for key in keys:
        if isinstance(key, int):
            path += f"[{key}]"
        elif key.isidentifier() and len(key) <= LONGEST_QUOTE:
            path += f".{key}" if path else key
        else:
            path += f"[{quote(key)}]"
    return path
