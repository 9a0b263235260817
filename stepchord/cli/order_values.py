"""Reading an order's values by what its station says of the Work Master, and looking for slips.

`lot=24E10` is text or a number, and only the recipe knows which. A station that does not describe
its Work Masters still gets the order, with each value read as JSON if it can be.
"""

import re
from contextlib import suppress
from typing import Any

import click

from bridges.mes import schema
from graph.chart.recipe import FieldType, Parameter
from graph.job.lifecycle import Refusal
from graph.job.parameters import FIELD_TYPES, show
from graph.job.spelling import MOST_DOUBTS
from graph.job.typed import Unreadable, read_typed
from graph.names import fold, quote
from graph.station.given import unknown_parameter
from stepchord.cli.options import refuse_near_misses
from stepchord.cli.orders import Written, member, parameter_items
from stepchord.mes.client import MesClient
from stepchord.mes.errors import NoAnswer, Refused
from stepchord.terminal import plain

_SHORT_WAIT_SECONDS = 2.0
"""How long a description is awaited, unless a value could be misread without it."""
_WITH_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+")


def read_values(order: dict[str, Any], mes: MesClient, *, force: bool) -> list[str]:
    """Replace each `Written` in an order by its value, and return warnings about them.

    A name that is nearly a known one is refused, unless `force` is set.
    """
    items = list(parameter_items(order))
    written = [(item[k], name, item, k) for name, item, k in items if type(item.get(k)) is Written]
    patient = any(_is_doubtful(typed) for typed, *_ in written)
    known = _describe(order, mes, patient=patient) if items else None
    if not force:
        _refuse_slips(order, [name for name, _, _ in items], known)
    warnings = []
    for typed, name, item, key in written:
        parameter = (known or {}).get(fold(name), Parameter(name))
        try:
            item[key] = _read(typed, parameter) if known is not None else typed.value
        except Unreadable as error:
            raise click.ClickException(plain(f"parameter {quote(name)} {error}")) from None
        if _is_doubtful(typed) and not parameter.type:
            sent, advice = f"the number {show(item[key])}", "if it is text, put it in double quotes"
            if isinstance(item[key], str):
                sent, advice = "text", "if it is a number, give the parameter a type in its recipe"
            warnings.append(
                f"parameter {quote(name)} has no known type, so {typed.text} was sent as {sent}; "
                + advice
            )
    return warnings


def _describe(
    order: dict[str, Any], mes: MesClient, *, patient: bool
) -> dict[str, Parameter] | None:
    """What the order's Work Masters take, by folded name, or None if the station does not say."""
    known: dict[str, Parameter] = {}
    try:
        named = schema.JOB_ORDER(
            {"JobOrderID": "-", "WorkMasterID": member(order, "WorkMasterID")}, ""
        )
        wait = None if patient else _SHORT_WAIT_SECONDS
        described = [mes.describe(each["ID"], wait) for each in named.get("WorkMasterID", ())]
    except (Refusal, Refused, NoAnswer):
        return None
    for master in sorted(described, key=lambda each: each["recipe_digest"] is None):
        for each in (*master["parameters"], *master["variables"]):
            kind = FieldType(each["type"]) if each["type"] else None
            known.setdefault(fold(each["name"]), Parameter(each["name"], type=kind))
    return known


def _refuse_slips(
    order: dict[str, Any], names: list[str], known: dict[str, Parameter] | None
) -> None:
    spellings = [each.name for each in (known or {}).values()]
    unknown = [name for name in names if fold(name) not in known] if known else []
    doubts = [unknown_parameter(name, spellings) for name in unknown[:MOST_DOUBTS]]
    with suppress(Refusal):  # The station says best what is wrong with a malformed order.
        doubts += schema.doubts_about(schema.JOB_ORDER, schema.JOB_ORDER(order, ""))
    refuse_near_misses(doubt.message for doubt in doubts if doubt.near_miss)


def _read(written: Written, parameter: Parameter) -> Any:
    if not written.in_file:
        return read_typed(written.text, parameter)
    if not parameter.type or written.value is None:
        return written.value
    if type(written.value) in FIELD_TYPES[parameter.type]:
        return written.value
    try:
        return read_typed(written.text, parameter)
    except Unreadable:
        if "," in written.text:
            raise
        return written.value  # A file may give any value, and the station judges it.


def _is_doubtful(written: Written) -> bool:
    """Whether it looks like a number, but would not print back the same: `2612.10`, or `3,5`."""
    text = written.text.strip()
    if type(written.value) in (int, float):
        return str(written.value) != text
    return _WITH_COMMA.fullmatch(text) is not None
