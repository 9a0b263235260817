"""From a call or a configuration message to the unit of work that it asks for.

All reading and checking that needs no Redis is done here, once, however often the work is retried.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from bridges.mes import schema, types
from bridges.mes.job_orders import RESOURCE_FIELDS, read_job_order
from bridges.mes.shapes import invalid, list_of, one_of
from bridges.mes.work_masters import read_work_masters
from bridges.mqtt.envelope import Envelope
from engine import configuration, orders
from engine.unit import Unit
from graph.job.inputs import Call
from graph.job.lifecycle import Method, Refusal, ReturnStatus
from graph.job.senders import Cause
from graph.limits import COMMENT_CHARACTERS, ID_CHARACTERS, WORK_MASTERS
from graph.names import quote
from graph.station.acceptance import Resource
from recipes.formats import Readers

_METHODS = {types.call_type(method): method for method in Method}
_KINDS = {types.config_type(kind): kind for kind in types.CONFIG_KINDS}
_TRACE = ("traceparent", "tracestate", "correlationid")
_TRACE_CHARACTERS = 1_024
_REMOVES = {
    "mdcsoperation": {"add": False, "remove": True},
    "method": {"put": False, "delete": True},
}


@dataclass(frozen=True, slots=True)
class Request:
    work: Callable[[Unit], Sequence[str] | None]
    """It may return further warnings, which depend on what is stored."""
    warnings: tuple[str, ...] = ()


def read_request(
    station: str, envelope: Envelope, readers: Readers, may_lack_master: bool = False
) -> Request:
    """For `may_lack_master`, see `JobOrder`."""
    schema.require_few_items(envelope.data)
    type_ = types.canonical(envelope.type)
    if method := _METHODS.get(type_):
        return _call(station, method, envelope, may_lack_master)
    if kind := _KINDS.get(type_):
        return _configuration(station, kind, envelope.data, _removes(envelope.attributes), readers)
    if type_ == types.RELEASE:
        return Request(lambda unit: configuration.release(unit, station, _who(envelope)))
    message = (
        f"type {quote(envelope.type)} is not understood; the station's metadata lists the types"
    )
    raise Refusal(ReturnStatus.INVALID_REQUEST, "unknown_type", message)


def trace_of(envelope: Envelope) -> dict[str, str]:
    return {name: envelope.attributes[name] for name in _TRACE if envelope.attributes.get(name)}


def _who(envelope: Envelope) -> str:
    return unquote(envelope.source)[:ID_CHARACTERS]


def _call(station: str, method: Method, envelope: Envelope, may_lack_master: bool) -> Request:
    has_order = method in orders.WITH_AN_ORDER
    data = (schema.ORDER_CALL if has_order else schema.ID_CALL)(envelope.data, "")
    comment = "; ".join(each["Text"] for each in data.get("Comment", ()) if each.get("Text"))
    cause = Cause(envelope.id, envelope.attributes.get("correlationid", "")[:_TRACE_CHARACTERS])
    call = Call(method, _who(envelope), comment[:COMMENT_CHARACTERS], cause=cause)
    if not has_order:
        return Request(lambda unit: orders.call(unit, station, data["JobOrderID"], call))
    order = read_job_order(data["JobOrder"], trace_of(envelope), may_lack_master=may_lack_master)
    for name, text in order.trace.items():
        if len(text) > _TRACE_CHARACTERS:
            raise invalid(name, f"is longer than the limit of {_TRACE_CHARACTERS} characters")
    return Request(
        lambda unit: orders.submit(unit, station, order, data["JobOrder"], call),
        tuple(doubt.message for doubt in schema.doubts_about(schema.ORDER_CALL, data)),
    )


def _removes(attributes: Mapping[str, str]) -> bool:
    said = {
        words[one_of(*words)(attributes[name], name)]
        for name, words in _REMOVES.items()
        if attributes.get(name)
    }
    if len(said) > 1:
        raise invalid("mdcsoperation", "and method contradict each other; send one of them")
    return True in said


def _configuration(station: str, kind: str, data: Any, removes: bool, readers: Readers) -> Request:
    if kind == "jobacceptance":
        limits = _defaults(data) if removes else _merged(list_of(schema.LIMITS)(data, ""))
        return Request(lambda unit: configuration.set_limits(unit, station, limits))
    if kind != "workmaster":
        resource = Resource(kind)
        change = configuration.remove_resources if removes else configuration.add_resources
        ids = _ids(data, RESOURCE_FIELDS[resource][1])
        return Request(lambda unit: change(unit, station, resource, ids))
    if removes:
        ids = _ids(data, "ID")
        return Request(lambda unit: configuration.remove_work_masters(unit, station, ids))
    if len(items := list_of(schema.WORK_MASTER)(data, "")) > WORK_MASTERS:
        raise invalid("", f"is over the limit of {WORK_MASTERS} Work Masters; send it in parts")
    masters, warnings = read_work_masters(items, readers)
    return Request(
        lambda unit: configuration.add_work_masters(unit, station, masters), tuple(warnings)
    )


def _ids(data: Any, key: str) -> list[str]:
    return [item[key] for item in list_of(schema.named_by(key))(data, "")]


def _merged(items: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: value for item in items for name, value in item.items()}


def _defaults(data: Any) -> dict[str, Any]:
    """The limits that a removal resets: those that it names, or all if it names none."""
    named = _merged(list_of(schema.LIMIT_NAMES)({} if data is None else data, ""))
    return dict.fromkeys(named or schema.LEAST_LIMITS)
