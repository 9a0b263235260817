"""A suite: a recipe with its sub-recipes and the cases of its scenario, read and ready to run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graph.chart.chart import Chart
from graph.copying import replace
from graph.job.run import Order
from graph.job.values import merged
from graph.names import quote, suggest
from graph.station.acceptance import JobOrder, Resource, WorkMaster, accept
from graph.station.station import Station
from recipes.documents import RecipeFileError, load_recipe_file
from recipes.fields import expected, normalize_key
from recipes.files import FileError, read_file
from recipes.formats import NO_READERS, Readers
from recipes.problems import Problem, RecipeError, below
from stepchord.simulator.scenario import DRY_RUN, Case
from stepchord.simulator.schemas import CaseSchema, ScenarioSchema
from stepchord.simulator.vocabulary import Vocabulary

_SUFFIXES = (".yaml", ".yml", ".json")


class SuiteError(ValueError):
    """A file cannot be used. Each line names the file, the place in it and the cause."""


@dataclass(frozen=True, slots=True)
class Suite:
    main: str
    masters: dict[str, WorkMaster]
    cases: dict[str, Case]
    warnings: tuple[str, ...] = ()
    """The values in its recipe files that may not be read as they were meant."""

    def order(self, case: Case) -> Order:
        """The job order of a case, as a station would accept it. Raises Refusal if none would."""
        main = self.masters[self.main]
        formula = replace(main, parameters=merged(main.parameters, case.formula))
        catalog = replace(self, masters=self.masters | {self.main: formula})
        order = JobOrder("SIM-1", {self.main: {}}, case.parameters)
        return accept(order, Station("station"), catalog)

    def work_master(self, master_id: str) -> WorkMaster | None:
        return self.masters.get(master_id)

    def unlisted(self, kind: Resource, ids: Sequence[str]) -> list[str]:
        return list(ids)


def load_suite(
    file: Path,
    scenario: Path | None = None,
    readers: Readers = NO_READERS,
    main: WorkMaster | None = None,
) -> Suite:
    """Read a recipe and its scenario.

    If no `scenario` is given, the one beside the recipe's file is used. If there is none, the suite
    has one dry run. `main` stands in for what the file has, as the editor's unsaved text does.
    """
    scenario = scenario or scenario_of(file)
    source = scenario or file
    with _reading(source):
        data = read_file(scenario) if scenario else {}
        if not isinstance(data, dict):
            raise RecipeError([Problem("", expected("an object", data))])
        warnings: list[str] = []
        main = main or _master(file, readers, warnings)
        files = _take(data, "sub_recipes", str, "a file name")
        paths = {id_: source.parent / name for id_, name in files.items()}
        masters = _with_sub_recipes(main, file, paths, readers, warnings)
        charts = {id_: master.chart for id_, master in masters.items() if master.chart}
        vocabulary = Vocabulary(main.id, charts, main.parameters)
        cases = _cases(data, vocabulary) if scenario else {"dry run": DRY_RUN}
    return Suite(main.id, masters, cases, tuple(warnings))


def scenario_of(file: Path) -> Path | None:
    return _beside(file, f"{file.stem}.scenario")


def sub_recipe_files(file: Path) -> dict[str, Path]:
    """The files that a recipe's scenario names for its sub-recipes, if it can be read."""
    try:
        data = read_file(scenario) if (scenario := scenario_of(file)) else {}
        names = _take(data, "sub_recipes", str, "a file name") if isinstance(data, dict) else {}
    except (FileError, RecipeError):
        return {}
    return {master_id: file.parent / name for master_id, name in names.items()}


def _cases(data: dict[str, Any], vocabulary: Vocabulary) -> dict[str, Case]:
    listed = _take(data, "cases", dict, "an object")
    problems: list[Problem] = []
    shared = ScenarioSchema(Case()).read(data, "", problems)
    if listed and shared.expect != Case().expect:
        problems.append(Problem("expect", "beside cases it belongs in each case"))
    paths = {name: below("cases", (name,)) for name in listed}
    cases = {name: CaseSchema(shared).read(listed[name], paths[name], problems) for name in listed}
    if not problems:
        problems += vocabulary.check(shared, "")
    if not problems:
        problems += [p for name in cases for p in vocabulary.check(cases[name], paths[name])]
    if problems:
        raise RecipeError(problems)
    return cases or {"scenario": shared}


def _take(data: dict[str, Any], key: str, kind: type, wanted: str) -> dict[str, Any]:
    """Take out one of the objects that only the top of a scenario has."""
    items = data.pop(
        next((each for each in data if normalize_key(each) == normalize_key(key)), key), {}
    )
    if not isinstance(items, dict):
        raise RecipeError([Problem(key, expected("an object", items))])
    for name, item in items.items():
        if not isinstance(item, kind):
            raise RecipeError([Problem(below(key, (name,)), expected(wanted, item))])
    return items


def _with_sub_recipes(
    main: WorkMaster, file: Path, files: dict[str, Path], readers: Readers, warnings: list[str]
) -> dict[str, WorkMaster]:
    masters, pending = {main.id: main}, [main]
    while pending:
        chart = pending.pop().chart
        for id_ in chart.sub_recipes if chart else ():
            if id_ not in masters:
                if not (found := files.get(id_) or _beside(file, id_)):
                    message = f"no file for {quote(id_)}: name one under a scenario's sub_recipes"
                    raise RecipeError([Problem("", message)])
                masters[id_] = _master(found, readers, warnings, id_)
                pending.append(masters[id_])
    for id_ in files.keys() - masters.keys():
        message = f"the recipe has no sub-recipe {quote(id_)}{suggest(id_, masters)}"
        raise RecipeError([Problem(below("sub_recipes", (id_,)), message)])
    return masters


def _master(file: Path, readers: Readers, warnings: list[str], id_: str = "") -> WorkMaster:
    loaded = load_recipe_file(file, readers)
    warnings += (str(finding) for finding in loaded.warnings if finding.about_value)
    return WorkMaster(id_ or loaded.id, Chart(loaded.recipe), loaded.parameters)


def _beside(file: Path, stem: str) -> Path | None:
    names = [stem + suffix for suffix in _SUFFIXES]
    return min((each for each in file.parent.glob("*") if each.name in names), default=None)


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except (FileError, RecipeFileError) as error:
        raise SuiteError(str(error)) from None
    except RecipeError as error:
        raise SuiteError("\n".join(f"{file}: {each}" for each in error.problems)) from None
