"""Checking recipe files together: each on its own, then against each other and the plug-ins."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from os.path import realpath
from pathlib import Path

from engine.plugins.loading import Plugins
from engine.settings import PREFIX
from graph.chart.chart import Chart
from graph.chart.recipe import Action, Interaction, Qualifier, Recipe
from graph.copying import replace
from graph.job.run import Master
from graph.names import quote, suggest
from graph.station import calls
from graph.station.given import review_given
from recipes.checks import signals
from recipes.checks.context import every_action
from recipes.checks.guards import left_on_across
from recipes.checks.subrecipes import runs_sub_recipe, self_containing, sub_recipe_calls
from recipes.documents import entries_in, unreadable
from recipes.entries import Entry, Finding
from recipes.explore import Exploration, explore
from recipes.files import FileError, read_file
from recipes.formats import Readers
from recipes.problems import Problem, Severity, below, errors_in, warning
from recipes.text.values import SplitNumber
from stepchord.station_checking import check_fields, station_entries
from stepchord.station_file import is_station_file

Nearest = Callable[[str], Entry | None]
"""Finds the Work Master with an ID: in the same file, else in the same folder, else anywhere."""
Callers = dict[int, list[tuple[Entry, Action]]]
"""The actions that run each entry as a sub-recipe, with their own entries, by the entry's `id`."""


@dataclass(frozen=True, slots=True)
class Verdict:
    """The result of checking one recipe, or a file in which none could be read."""

    file: Path
    work_master: str
    """The Work Master's ID. It is empty for a bare recipe."""
    findings: tuple[Finding, ...]
    """Every problem that was found, with the errors first."""
    exploration: Exploration | None
    """None if errors kept the chart from being explored. Its problems are among the findings."""

    @property
    def valid(self) -> bool:
        return not errors_in(finding.problem for finding in self.findings)


def check_files(files: Iterable[Path], plugins: Plugins, bound: int) -> list[Verdict]:
    distinct = {realpath(file): file for file in files}.values()
    entries = [entry for file in distinct for entry in entries_of(file, plugins.readers)]
    return list(check_entries(entries, plugins, bound))


def check_entries(entries: Sequence[Entry], plugins: Plugins, bound: int) -> Iterator[Verdict]:
    """The verdict on each entry in turn. One that is not asked for costs no exploring."""
    by_id: dict[str, list[Entry]] = defaultdict(list)
    for entry in filter(lambda each: each.id, entries):
        _warn_if_doubled(entry, by_id[entry.id])
        by_id[entry.id].append(entry)
    callers = _callers(entries, by_id)
    return (_judge(entry, by_id, callers, plugins, bound) for entry in entries)


def entries_of(file: Path, readers: Readers) -> list[Entry]:
    """The recipes of a recipe file, a Work Master's file or a station file."""
    splits: list[SplitNumber] = []
    try:
        content = read_file(file, splits)
        if is_station_file(content):
            entries = station_entries(file, content, splits, readers)
        else:
            entries = entries_in(file, content, splits, readers)
    except FileError as error:
        return [unreadable(error)]
    for entry in entries:
        check_fields(entry)
    return entries


def _warn_if_doubled(entry: Entry, earlier: Sequence[Entry]) -> None:
    if entry.named_at and (twin := next((each for each in earlier if each.named_at), None)):
        where = twin.named_at if twin.file == entry.file else quote(str(twin.file))
        message = f"{quote(entry.id)} is used at {where} too, and a station keeps only one"
        entry.add(warning(entry.named_at, f"{message}; rename one, or check them apart"))


def _nearest(entry: Entry, by_id: dict[str, list[Entry]], master_id: str) -> Entry | None:
    def distance(other: Entry) -> tuple[bool, bool]:
        return other.file != entry.file, other.file.parent != entry.file.parent

    return min(by_id[master_id], key=distance) if master_id in by_id else None


def _callers(entries: Iterable[Entry], by_id: dict[str, list[Entry]]) -> Callers:
    callers: Callers = defaultdict(list)
    for entry in entries:
        for _, action, _ in every_action(entry.draft) if entry.draft else ():
            if runs_sub_recipe(action) and (called := _nearest(entry, by_id, action.work_master)):
                callers[id(called)].append((entry, action))
    return callers


def _from_outside(entry: Entry, callers: Callers) -> signals.FromOutside:
    """What a recipe is given, and the signals that any of the recipes above it declare."""
    passed = (name for _, action in callers[id(entry)] for name in action.parameters)
    outside = signals.FromOutside([*entry.parameters, *passed])
    above, met = [entry], {id(entry)}
    for each in above:
        for caller, _ in callers[id(each)]:
            if caller.draft and id(caller) not in met:
                met.add(id(caller))
                above.append(caller)
                outside.signals += (signal.name for signal in caller.draft.signals or ())
    return outside


def _judge(
    entry: Entry, by_id: dict[str, list[Entry]], callers: Callers, plugins: Plugins, bound: int
) -> Verdict:
    nearest = partial(_nearest, entry, by_id)

    def valid_recipe(master_id: str) -> Recipe | None:
        return found.recipe if (found := nearest(master_id)) else None

    if entry.draft:
        entry.add_of_recipe(_sub_recipes(entry, entry.draft, nearest, by_id))
        if plugins.handlers or plugins.readers or plugins.inbound or plugins.outbound:
            entry.add_of_recipe(_handlers(entry.draft, plugins.handlers))
    exploration = None
    if entry.recipe:
        entry.add_of_recipe(_passed_values(entry, entry.recipe, nearest))
        entry.add_of_recipe(signals.names_read(entry.recipe, _from_outside(entry, callers)))
        entry.add_of_recipe(left_on_across(entry.recipe, valid_recipe))
        exploration = explore(entry.recipe, bound=bound, sub_recipes=valid_recipe)
        entry.add_of_recipe(_with_advice(exploration, bound))
    findings = sorted(entry.findings, key=lambda each: each.problem.severity is Severity.WARNING)
    return Verdict(entry.file, entry.id if entry.named_at else "", tuple(findings), exploration)


def _with_advice(exploration: Exploration, bound: int) -> Iterator[Problem]:
    for problem in exploration.problems:
        advice = ""
        if problem.severity is Severity.ERROR:
            advice = "; have one off before the other goes on"
        elif not exploration.complete and problem is exploration.problems[-1]:
            advice = f"; give a --bound above {bound}"
        yield replace(problem, message=problem.message + advice)


def _sub_recipes(
    entry: Entry, recipe: Recipe, nearest: Nearest, by_id: Collection[str]
) -> Iterator[Problem]:
    def draft_of(master_id: str) -> Recipe | None:
        return found.draft if (found := nearest(master_id)) else None

    yield from self_containing(entry.id, recipe, draft_of)
    for path, called in sub_recipe_calls(recipe):
        if called not in by_id:
            others = (each for each in by_id if each != entry.id)
            hint = suggest(called, others) or "; give its file too"
            message = f"Work Master {quote(called)} is not among the files{hint}"
            yield warning(f"{path}.work_master", message)


def _passed_values(entry: Entry, recipe: Recipe, nearest: Nearest) -> Iterator[Problem]:
    """What is wrong with the values that a recipe's actions give to their sub-recipes."""
    parent, children = Master(Chart(recipe), entry.parameters), dict[str, Master]()
    for called in parent.chart.sub_recipes:
        if (found := nearest(called)) and found.recipe:
            children[called] = Master(Chart(found.recipe), found.parameters)
    paths = {id(action): f"{path}.parameters" for path, action, _ in every_action(recipe)}
    for action in parent.chart.sub_recipe_actions:
        if child := children.get(action.work_master):
            names = dict.fromkeys(action.parameters)
            for doubt in review_given(child.chart, names, child.parameters).doubts:
                message = f"Work Master {quote(action.work_master)}: {doubt.message}"
                yield warning(below(paths[id(action)], (doubt.name,)), message)
    for action, fault in calls.without_order(parent, children):
        yield warning(paths[id(action)], f"Work Master {quote(action.work_master)}: {fault}")


def _handlers(recipe: Recipe, known: Collection[str]) -> Iterator[Problem]:
    for path, action, _ in every_action(recipe):
        calls = action.interaction is Interaction.CALL and action.qualifier is not Qualifier.R
        for key, name in (("handler", action.handler), ("stop_handler", action.stop_handler)):
            if calls and name and name not in known:
                hint = suggest(name, known) or f"; name its module in {PREFIX}PLUGINS"
                message = f"no plug-in that is loaded has the handler {quote(name)}{hint}"
                yield warning(f"{path}.{key}", message)
