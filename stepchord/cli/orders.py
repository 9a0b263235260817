"""A job order from a file, from options, or from both, where the options win."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from bridges.mqtt.payload import JSON, PayloadError, read_data
from recipes.files import FileError, read_as_written, read_file
from recipes.spelling import find_key
from recipes.text.values import Unquoted


@dataclass(frozen=True, slots=True)
class Written:
    """A parameter's Value as a person wrote it. It stands in an order until its type is known."""

    text: str
    value: Any
    """What the text means if that type stays unknown."""
    in_file: bool = False


def _as_json(text: str) -> Any:
    try:
        return read_data(text.encode(errors="surrogatepass"), JSON)
    except PayloadError:
        return text


def texts_by_name(pairs: tuple[str, ...]) -> dict[str, str]:
    found = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not (name and equals):
            raise click.BadParameter(f"{pair!r} must look like NAME=VALUE")
        found[name] = text
    return found


def _parameters(_context: object, _option: object, pairs: tuple[str, ...]) -> dict[str, Any]:
    return {name: Written(text, _as_json(text)) for name, text in texts_by_name(pairs).items()}


def _moment(_context: object, _option: object, text: str | None) -> str | None:
    try:
        return text and f"{datetime.fromisoformat(text).astimezone(UTC).isoformat()[:-6]}Z"
    except (ValueError, OverflowError):
        raise click.BadParameter(f"{text!r} must look like 2027-03-01T06:00:00Z") from None


_OPTIONS = (
    click.argument("file", required=False, type=click.Path(path_type=Path)),
    click.option("--work-master", metavar="ID", help="The Work Master to run."),
    click.option("--id", "job_id", metavar="ID", help="The job's id."),
    click.option(
        "--param",
        "parameters",
        multiple=True,
        metavar="NAME=VALUE",
        callback=_parameters,
        help="A parameter; may be repeated. VALUE is read by the parameter's type.",
    ),
    click.option("--priority", type=int, help="Higher runs first."),
    click.option(
        "--start-time",
        metavar="TIME",
        callback=_moment,
        help="Start no earlier. ISO 8601; local time unless it has an offset.",
    ),
)


def order_options(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that become the arguments of `build_order`."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def build_order(
    file: Path | None,
    work_master: str | None,
    job_id: str | None,
    parameters: dict[str, Any],
    priority: int | None,
    start_time: str | None,
) -> dict[str, Any]:
    """Build a job order.

    Its id, if it has one, is under `JobOrderID` however the file spells that. Each Value from an
    option, or from YAML without quotes, is a `Written`.
    """
    if not (file or work_master):
        raise click.UsageError("give an order FILE, or --work-master ID")
    order = _read_order(file) if file else {}
    given = {
        "JobOrderID": job_id,
        "WorkMasterID": work_master and [{"ID": work_master}],
        "Priority": priority,
        "StartTime": start_time,
    }
    for name, value in given.items():
        from_file = pop_key(order, name)
        if (value := from_file if value is None else value) is not None:
            order[name] = value
    if type(order.get("JobOrderID")) is int:  # as YAML reads a bare 4711
        order["JobOrderID"] = str(order["JobOrderID"])
    if parameters:
        listed = pop_key(order, "JobOrderParameters") or []
        names = [name.casefold() for name in parameters]
        if not (isinstance(listed, list) and all(isinstance(each, dict) for each in listed)):
            raise FileError(file or Path(), "JobOrderParameters must be a list of {ID, Value}")
        kept = [each for each in listed if str(pop_key({**each}, "ID")).casefold() not in names]
        order["JobOrderParameters"] = kept + [{"ID": n, "Value": v} for n, v in parameters.items()]
    return order


def pop_key(mapping: dict[str, Any], name: str) -> Any:
    """Take out a key in any letter case, with or without underscores, as a station reads it."""
    for key in mapping:
        if key.replace("_", "").lower() == name.lower():
            return mapping.pop(key)
    return None


def member(mapping: dict[str, Any], name: str) -> Any:
    return mapping.get(find_key(mapping, name) or name)


def parameter_items(order: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """The name of each of an order's parameters, its item, and the item's key for its Value."""
    lists = [member(each, "Parameters") for each in _objects(member(order, "WorkMasterID"))]
    for listed in (*lists, member(order, "JobOrderParameters")):
        for item in _objects(listed):
            yield str(member(item, "ID")), item, find_key(item, "Value") or "Value"


def _objects(value: Any) -> list[dict[str, Any]]:
    return [
        each for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)
    ]


def _read_order(file: Path) -> dict[str, Any]:
    order, spelled = _order_in(file, read_file(file)), _order_in(file, read_as_written(file))
    pairs = zip(parameter_items(order), parameter_items(spelled), strict=False)
    for (_, item, key), (_, twin, _) in pairs:
        # By an alias, one item can be there twice.
        if isinstance(twin.get(key), Unquoted) and not isinstance(item[key], Written):
            item[key] = Written(str(twin[key]), item[key], in_file=True)
    return order


def _order_in(file: Path, content: Any) -> dict[str, Any]:
    order = content
    if isinstance(content, dict):
        order = pop_key(content, "JobOrder") or content
    if not isinstance(order, dict):
        raise FileError(file, "it must hold one job order, with JobOrderID and WorkMasterID")
    return order
