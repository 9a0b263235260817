"""What is wrong with a recipe, and where."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from graph.expressions import Path
from graph.names import LONGEST_QUOTE, quote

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
    """A recipe cannot run. `problems` holds every reason."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def warning(path: str, message: str) -> Problem:
    return Problem(path, message, Severity.WARNING)


def errors_in(problems: Iterable[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.severity is Severity.ERROR]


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
