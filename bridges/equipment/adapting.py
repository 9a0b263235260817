"""Calling a station's adapters, and checking what they return."""

import json
import math
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from bridges.equipment.adapters import Command, Event, Inbound, Outbound
from bridges.mqtt.envelope import Envelope
from bridges.mqtt.message import Message
from bridges.mqtt.strings import string_fault
from engine.plugins.decorators import Kind
from graph.copying import replace
from recipes.plugin_results import FAILURES, cause_of, json_fault

SIGNAL = "stepchord.signal.v1"


class AdapterFailed(Exception):
    """An adapter raised, or returned something unusable. Only that one message or command fails."""

    def __init__(self, kind: Kind, what: str) -> None:
        super().__init__(f"the {kind} {what}")


def adapt_message(adapter: Inbound, message: Message) -> Message | Envelope | None:
    """Pass a message through an inbound adapter.

    The result is a message to decode as usual, an event that needs no decoding, or None if the
    adapter dropped it.
    """
    match given := _call(Kind.INBOUND, adapter, message):
        case None | Message():
            return given
        case Event():
            return _envelope(given, message)
    raise _unfit(Kind.INBOUND, given, "a Message, an Event or None")


def adapt_command(adapter: Outbound, command: Command) -> Command:
    given = _call(Kind.OUTBOUND, adapter, deepcopy(command))
    if not isinstance(given, Command):
        raise _unfit(Kind.OUTBOUND, given, "a Command")
    _require_text(Kind.OUTBOUND, given, "type", "content_type")
    if fault := string_fault(given.content_type):
        raise AdapterFailed(Kind.OUTBOUND, f"gave a content_type that {fault}")
    if not given.type:
        raise AdapterFailed(Kind.OUTBOUND, "gave a Command without a type")
    data = given.data if isinstance(given.data, bytes) else _plain(Kind.OUTBOUND, given.data)
    return replace(command, type=given.type, data=data, content_type=given.content_type)


def _envelope(event: Event, message: Message) -> Envelope:
    _require_text(Kind.INBOUND, event, "type", "job_id", "reply_to", "error", "id")
    attributes = {
        "joborderid": event.job_id,
        "causationid": event.reply_to,
        "mdcserrorkind": event.error,
    }
    data = event.data
    if event.type == SIGNAL and isinstance(data, dict):
        data = {name: None if _is_nan(value) else value for name, value in data.items()}
    return Envelope(event.id, message.topic, event.type, _plain(Kind.INBOUND, data), attributes)


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)


def _call(kind: Kind, adapter: Callable[[Any], object], argument: object) -> object:
    try:
        return adapter(argument)
    except FAILURES as error:
        raise AdapterFailed(kind, f"raised {cause_of(error)}") from error


def _plain(kind: Kind, data: object) -> Any:
    if fault := json_fault(data):
        raise AdapterFailed(kind, f"gave data that is not plain JSON: {fault}")
    return json.loads(json.dumps(data))  # Subclasses, such as NumPy's floats, become plain.


def _require_text(kind: Kind, given: object, *fields: str) -> None:
    for name in fields:
        if not isinstance(text := getattr(given, name), str) or json_fault(text):
            raise AdapterFailed(kind, f"gave a {name} that is not valid text")


def _unfit(kind: Kind, given: object, wanted: str) -> AdapterFailed:
    return AdapterFailed(kind, f"returned a {type(given).__name__}; it must return {wanted}")
