"""The CloudEvents MQTT binding: we send binary mode, and read structured mode too."""

import base64
import codecs
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

import msgspec
from cloudevents.core.exceptions import CloudEventValidationError
from cloudevents.core.spec import SPECVERSION_V1_0
from cloudevents.core.v1.event import CloudEvent

from bridges.mqtt.message import Message
from bridges.mqtt.payload import JSON, PayloadError, is_json, media_type, read_data
from bridges.mqtt.strings import as_property
from graph.limits import ID_CHARACTERS, USER_PROPERTIES

_STRUCTURED = "application/cloudevents+json"
_IDENTITY = ("id", "source", "type")
_REQUIRED = (*_IDENTITY, "specversion")
_NOT_ATTRIBUTES = {*_REQUIRED, "datacontenttype"}
_ONLY_IN_ENVELOPES = {"data", "database64", "causationid", "mdcserrorkind"}


@dataclass(frozen=True, slots=True)
class Envelope:
    """A CloudEvent.

    `attributes` has its subject, time, dataschema and extensions, in lower case.
    """

    id: str
    source: str
    type: str
    data: Any = None
    attributes: Mapping[str, str] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        """A hash that is the same for a repeat of this event, in either mode and any key order."""
        content = (self.source, self.id, self.type, self.data)
        return hashlib.sha256(msgspec.json.encode(content, order="sorted")).hexdigest()[:32]


class Unreadable(ValueError):
    """A message cannot be read.

    `envelope` has those of its attributes that could be, and no data.
    """

    def __init__(self, cause: str, envelope: Envelope) -> None:
        super().__init__(cause)
        self.envelope = envelope


def encode(
    envelope: Envelope,
    topic: str,
    *,
    response_topic: str = "",
    correlation_data: bytes = b"",
    retain: bool = False,
    expiry_seconds: int | None = None,
) -> Message:
    """Make an MQTT message of an event, in binary mode. `as_property` escapes its attributes."""
    attributes = {
        "specversion": SPECVERSION_V1_0,
        "id": envelope.id,
        "source": envelope.source,
        "type": envelope.type,
        **envelope.attributes,
    }
    return Message(
        topic,
        b"" if envelope.data is None else msgspec.json.encode(envelope.data),
        content_type=JSON,
        user_properties=tuple((name, as_property(text)) for name, text in attributes.items()),
        response_topic=response_topic,
        correlation_data=correlation_data,
        retain=retain,
        expiry_seconds=expiry_seconds,
    )


def decode(message: Message, *, lenient: bool = False, nan_as_null: bool = False) -> Envelope:
    """Read the event in a message, or raise `Unreadable`.

    `lenient` is for replies, which can be matched by their Correlation Data alone. The id, source
    and type may then be missing, and a JSON object that is no envelope is taken as the data.
    For `nan_as_null`, see `read_data`.
    """
    attributes = _attributes(message.user_properties)
    content_type = content_type_of(message)
    declared = media_type(content_type) == _STRUCTURED
    is_binary = any(name in _REQUIRED for name, _ in message.user_properties)
    may_be_structured = declared or (is_json(content_type) and not is_binary)
    try:
        if len(message.user_properties) > USER_PROPERTIES:
            raise PayloadError(
                f"the message is over the limit of {USER_PROPERTIES} user properties"
            )
        data = read_data(message.payload, content_type, nan_as_null=nan_as_null)
        if may_be_structured and isinstance(data, dict):
            if declared or _is_envelope(data, attributes, lenient):
                members = _by_name(data.items())
                inline, packed = members.pop("data", None), members.pop("database64", None)
                attributes |= _attributes(members.items())
                data = inline if packed is None else _unpack(packed, attributes, nan_as_null)
        elif declared:
            raise PayloadError(f"a payload of type {_STRUCTURED} must be a JSON object")
        _validate(attributes, lenient)
    except PayloadError as error:
        salvaged = _salvage(message.payload) | attributes if may_be_structured else attributes
        clipped = {name: text[:ID_CHARACTERS] for name, text in salvaged.items()}
        raise Unreadable(str(error), _envelope(clipped, None)) from None
    return _envelope(attributes, data)


def content_type_of(message: Message) -> str:
    return message.content_type or _attributes(message.user_properties).get("datacontenttype", "")


def _name(key: str) -> str:
    return key.lower().replace("_", "")


def _by_name(members: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Members under the names of CloudEvents. One that is spelt exactly wins over any other."""
    loose, exact = {}, {}
    for key, value in members:
        if (name := _name(key)) == key or key == "data_base64":
            exact[name] = value
        else:
            loose[name] = value
    return loose | exact


def _is_envelope(data: dict[str, Any], attributes: Mapping[str, str], lenient: bool) -> bool:
    """Whether a JSON object is a whole event, in a message that does not say so.

    The data of a reply may well have a field such as `spec_version`, so that alone is not enough.
    """
    if attributes.keys() & _REQUIRED:  # A user property such as `ID` may be the sender's own.
        return all(name in data for name in _REQUIRED)
    if not lenient or data.get("specversion") == SPECVERSION_V1_0:
        return True
    members = _by_name(data.items())
    if "specversion" not in data and str(members.get("specversion")) not in ("1", "1.0"):
        return False
    return bool(members.keys() & _ONLY_IN_ENVELOPES) or members.keys() >= set(_IDENTITY)


def _attributes(members: Iterable[tuple[str, Any]]) -> dict[str, str]:
    return {
        name: value if isinstance(value, str) else msgspec.json.encode(value).decode()
        for name, value in _by_name(members).items()
        if value is not None
    }


def _envelope(attributes: dict[str, str], data: Any) -> Envelope:
    id_, source, type_ = (attributes.get(name, "") for name in _IDENTITY)
    others = {name: text for name, text in attributes.items() if name not in _NOT_ATTRIBUTES}
    return Envelope(id_, source, type_, data, others)


def _unpack(data_base64: Any, attributes: dict[str, str], nan_as_null: bool) -> Any:
    try:
        payload = base64.b64decode("".join(data_base64.split()), validate=True)
    except (ValueError, AttributeError):
        raise PayloadError("data_base64 is not base64 text") from None
    return read_data(payload, attributes.get("datacontenttype", ""), nan_as_null=nan_as_null)


def _validate(attributes: dict[str, str], lenient: bool) -> None:
    if len(attributes.get("id", "")) > ID_CHARACTERS:
        raise PayloadError(f"the event's id is longer than the limit of {ID_CHARACTERS} characters")
    if lenient:
        return
    # The SDK would make up a missing id, so it is given an empty one.
    required = {"id": ""} | {name: attributes[name] for name in _REQUIRED if name in attributes}
    try:
        CloudEvent(required)
    except CloudEventValidationError as error:
        if missing := [name for name in _IDENTITY if name in error.errors]:
            raise PayloadError(
                f"the event has no {', '.join(missing)}; send CloudEvents attributes as user "
                "properties, or in a JSON envelope"
            ) from None
        raise PayloadError(
            f"specversion {required['specversion'][:20]!r} is not supported; "
            f"send {SPECVERSION_V1_0}"
        ) from None


class _Head(TypedDict, total=False):
    id: str | int
    source: str
    type: str


def _salvage(payload: bytes) -> dict[str, str]:
    """The id, source and type of a JSON envelope whose data was refused. The data is not parsed."""
    try:
        head = msgspec.json.decode(payload.removeprefix(codecs.BOM_UTF8), type=_Head)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return {}
    return _attributes(head.items())
