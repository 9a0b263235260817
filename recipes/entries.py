"""One recipe or Work Master of a file, with what is wrong with it and where in the file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graph.chart.recipe import Recipe
from graph.job.spelling import Doubt
from recipes.problems import Problem, Severity, below
from recipes.spelling import as_written
from recipes.text.values import SplitNumber


@dataclass(frozen=True, slots=True)
class Finding:
    """A problem in a file. Its path starts at the top of the file, and has the file's spelling."""

    file: Path
    problem: Problem
    line: int | None = None
    about_value: bool = False
    """Whether it is about a value that may be misread, and not about the chart."""

    def __str__(self) -> str:
        where = f"{self.file}, line {self.line}" if self.line else self.file
        return f"{where}: {self.problem}"

    def as_json(self) -> dict[str, Any]:
        return {
            "severity": self.problem.severity,
            "file": str(self.file),
            "line": self.line,
            "path": self.problem.path,
            "message": self.problem.message,
            "suggestion": self.problem.suggestion,
        }


@dataclass(slots=True)
class Entry:
    """One Work Master of a file, or a whole file that has a bare recipe or cannot be read."""

    file: Path
    id: str = ""
    named_at: str = ""
    """The JSON path of a Work Master's ID. It is empty for a bare recipe."""
    recipe: Recipe | None = None
    """The recipe, or None if it has errors."""
    draft: Recipe | None = None
    """As much of the recipe as could be read, even with errors."""
    parameters: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    data: Any = None
    root: str = ""
    """The JSON path of `data` in the file."""
    translated: bool = False
    """Whether a plug-in made the recipe, so that its paths are not those of the file."""
    recipe_file: Path | None = None
    """The file of `data`, if the Work Master only names it."""
    item: dict[str, Any] | None = None
    """The Work Master as the file has it."""
    item_root: str = ""
    strict: bool = False
    """Whether a near miss, or a value beyond its limits, is an error and not a warning."""

    def add(self, problem: Problem) -> None:
        self.findings.append(Finding(self.file, problem))

    def add_of_recipe(self, problems: Iterable[Problem]) -> None:
        """Add a recipe's problems, with their paths changed to start at the top of the file."""
        for problem in problems:
            if self.translated:
                moved = Problem(self.root, f"as translated, {problem}", problem.severity)
            else:
                moved = as_written(problem, self.data, self.root)
            self.findings.append(Finding(self.recipe_file or self.file, moved))

    def add_doubt(self, path: str, doubt: Doubt) -> None:
        grave = self.strict and (doubt.near_miss or doubt.beyond)
        problem = Problem(path, doubt.message, Severity.ERROR if grave else Severity.WARNING)
        self.findings.append(Finding(self.file, problem, about_value=True))

    def add_splits(self, file: Path, splits: Iterable[SplitNumber]) -> None:
        """Add those of a file's split numbers that are in this entry.

        One in a recipe that is otherwise valid is only a warning: it may be a key without a value.
        """
        own = file == self.recipe_file
        for split in splits:
            path = below("", split.path)
            if own or is_within(path, self.item_root):
                allowed = self.recipe and (
                    own or (not self.recipe_file and is_within(path, self.root))
                )
                problem = Problem(
                    path, split.cause, Severity.WARNING if allowed else Severity.ERROR
                )
                self.findings.append(Finding(file, problem, split.line, about_value=True))


def is_within(path: str, root: str) -> bool:
    return not root or path.startswith((f"{root}.", f"{root}["))
