"""From configuration items to Work Masters whose recipes and values have been checked."""

from collections.abc import Mapping, Sequence
from typing import Any

from bridges.mes import schema
from bridges.mes.job_orders import parameter_values
from graph.chart.chart import Chart
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.job.spelling import MOST_DOUBTS
from graph.names import fold, quote
from graph.station.acceptance import MasterMode, WorkMaster
from graph.station.given import review_formula
from recipes.formats import Readers, known_formats, reader_for, translate
from recipes.problems import MOST_PROBLEMS, RecipeError, errors_in
from recipes.reader import inspect_recipe, parameter_descriptions


def read_work_masters(
    items: Sequence[dict[str, Any]], readers: Readers
) -> tuple[list[WorkMaster], list[str]]:
    """The Work Masters and their warnings, or a Refusal with the errors of them all."""
    masters, errors, warnings = [], list[str](), list[str]()
    kind, doubted = "bad_parameter", 0
    for item in items:
        if len(errors) > MOST_PROBLEMS:
            errors.append("the Work Masters after it were not checked")
            break
        subject = f"Work Master {quote(item['ID'])}"
        try:
            chart, remarks, labels = _read_chart(item, readers)
        except RecipeError as error:
            errors += [f"{subject}: {problem}" for problem in error.problems]
            kind = "invalid_recipe"
            continue
        given = parameter_values(item, "Parameters", subject)
        review = review_formula(chart, given, most_doubts=MOST_DOUBTS - doubted)
        errors += [f"{subject}: {fault}" for fault in review.faults.values()][:MOST_PROBLEMS]
        doubted += len(review.doubts)
        if len(warnings) <= MOST_PROBLEMS:
            doubts = (*schema.doubts_about(schema.WORK_MASTER, item), *review.doubts)
            warnings += [f"{subject}: {each}" for each in (*remarks, *(d.message for d in doubts))]
        master = WorkMaster(
            item["ID"],
            chart,
            review.values,
            item.get("Description", {}).get("Text", ""),
            item.get("dataschema", ""),
            MasterMode(item.get("mode", MasterMode.CALLABLE)),
            labels | _labels(item),
        )
        masters.append(master)
    if errors:
        raise Refusal(ReturnStatus.NOT_ACCEPTED, kind, "; ".join(errors))
    return masters, warnings


def _labels(item: Mapping[str, Any]) -> dict[str, str]:
    """The Description of each of a Work Master's own Parameters, in its first language."""
    texts = ((each["ID"], each.get("Description", ())) for each in item.get("Parameters", ()))
    return {fold(name): text for name, all in texts if all and (text := all[0].get("Text"))}


def _read_chart(
    item: Mapping[str, Any], readers: Readers
) -> tuple[Chart | None, list[str], dict[str, str]]:
    """The Work Master's chart, the warnings about it, and its parameters' descriptions."""
    if "data" not in item:
        return None, [], {}
    if reader_for(dataschema := item.get("dataschema", ""), readers):
        recipe, problems = inspect_recipe(data := translate(item["data"], dataschema, readers))
        if recipe is None:
            raise RecipeError(errors_in(problems))
        return Chart(recipe), list(map(str, problems)), parameter_descriptions(data)
    formats = " or ".join(known_formats(readers))
    return None, [f"its data cannot be run, as its dataschema is not {formats}"], {}
