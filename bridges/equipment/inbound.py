"""Working out what a message from the equipment means, and applying those that go one by one."""

import logging
import uuid
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from urllib.parse import unquote

from bridges.equipment.adapting import SIGNAL, AdapterFailed, adapt_message
from bridges.equipment.devices import DEVICES, keep_report
from bridges.equipment.holds import HOLD, hold_station
from bridges.equipment.replies import decode_reply
from bridges.mqtt.correlation import command_id_in
from bridges.mqtt.envelope import Envelope, Unreadable, decode
from bridges.mqtt.message import Message
from bridges.mqtt.strings import as_property
from bridges.mqtt.topics import ParsedTopic, Topics
from engine import routing
from engine.apply import Engine
from engine.routing import EquipmentMessage
from graph.copying import replace
from graph.job.senders import Asker, Cause
from graph.names import quote
from store.stations.notices import Kind

log = logging.getLogger(__name__)

_ERROR_CHARACTERS = 1_000


class Meaning(Enum):
    READING = auto()
    REPLY = auto()
    EVENT = auto()
    HOLD = auto()
    DEVICES = auto()
    REPLAYED_EVENT = auto()
    UNREADABLE = auto()
    NOTHING = auto()
    """The station's adapter dropped it."""


@dataclass(frozen=True, slots=True)
class Understood:
    meaning: Meaning
    received: EquipmentMessage
    fault: str = ""
    """Why the message, or the data of a hold, cannot be read."""
    event: Envelope | None = None
    anonymous: bool = False
    """Whether it came without an id, so that a repeat of it could not be known."""


def understand(engine: Engine, parsed: ParsedTopic, message: Message) -> Understood:
    """Decode a message, through its station's adapter if there is one. This changes nothing."""
    try:
        return _understand(engine, parsed, message)
    except AdapterFailed as error:
        return unreadable(parsed.station, message, str(error))
    except Unreadable as error:
        return unreadable(parsed.station, message, str(error), error.envelope.type)
    except Exception as error:  # It would come again for ever, and block every other message.
        log.exception("could not read a message on %r", message.topic)
        return unreadable(parsed.station, message, f"it could not be applied: {error!r}")


def unreadable(station: str, message: Message, fault: str, type_: str = "") -> Understood:
    return Understood(Meaning.UNREADABLE, EquipmentMessage(station, type_, message.payload), fault)


def apply_alone(engine: Engine, understood: Understood, *, from_backlog: bool) -> None:
    """Apply what is neither a reading nor a reply. When this returns, it is safe in Redis."""
    received = understood.received
    match understood.meaning:
        case Meaning.EVENT:
            routing.event(engine, received, from_backlog=from_backlog)
        case Meaning.HOLD:
            event, fault = understood.event, understood.fault
            assert event
            hold_station(engine, received, event, from_backlog=from_backlog, unreadable=fault)
        case Meaning.DEVICES:
            keep_report(engine, received)
        case Meaning.REPLAYED_EVENT:
            reason = "it is a retained event that the broker replayed"
            routing.notice(engine, received, Kind.LATE, reason)
        case Meaning.UNREADABLE:
            routing.notice(engine, received, Kind.UNREADABLE, understood.fault)


def _understand(engine: Engine, parsed: ParsedTopic, message: Message) -> Understood:
    is_reply, fault = parsed.leaf == "responses", ""
    adapter = engine.plugins.inbound.get(parsed.station)
    match adapt_message(adapter, message) if adapter else message:
        case Message() as adapted:
            envelope, fault = _decode(adapted, is_reply=is_reply)
            message = replace(adapted, retain=message.retain)
        case Envelope() as envelope:
            correlated = is_reply and message.correlation_data
            is_reply = bool(envelope.attributes["causationid"] or correlated)
        case None:
            return Understood(Meaning.NOTHING, EquipmentMessage(parsed.station, "", None))
    meaning = _meaning(envelope, is_reply=is_reply, retained=message.retain)
    about = parsed.station, envelope.type, envelope.data, _error(envelope), _job_ids(envelope)
    if meaning is Meaning.REPLY:
        causation = envelope.attributes.get("causationid", "")
        command_ids = command_id_in(message.correlation_data), causation
        return Understood(meaning, EquipmentMessage(*about, command_ids=command_ids))
    if meaning is Meaning.READING and not isinstance(envelope.data, dict):
        meaning, fault = Meaning.UNREADABLE, "a signal's data must be an object"
    asks = meaning is Meaning.EVENT and message.response_topic
    asker = _asker(engine, parsed.station, envelope, message) if asks else None
    if anonymous := not envelope.id:
        envelope = replace(envelope, id=str(uuid.uuid4()))
    received = EquipmentMessage(*about, envelope.fingerprint, asker=asker)
    return Understood(meaning, received, fault, envelope, anonymous)


def _asker(engine: Engine, station: str, event: Envelope, message: Message) -> Asker:
    topics = Topics(engine.settings.jobs_prefix, engine.settings.equipment_prefix)
    topic, fault = message.response_topic, ""
    if not topics.may_answer_equipment_on(station, topic):
        fault = (
            f"its Response Topic {quote(topic)} is not safe to publish on; "
            f"ask for the answer on {topics.equipment_answers(station)}"
        )
    cause = Cause(event.id, event.attributes.get("correlationid", ""))
    return Asker(cause, topic, message.correlation_data, fault)


def _meaning(envelope: Envelope, *, is_reply: bool, retained: bool) -> Meaning:
    if envelope.type == HOLD and not retained:
        return Meaning.HOLD
    if is_reply:
        return Meaning.REPLY
    if envelope.type == SIGNAL:
        return Meaning.READING
    if retained:
        return Meaning.REPLAYED_EVENT
    return Meaning.DEVICES if envelope.type == DEVICES else Meaning.EVENT


def _decode(message: Message, *, is_reply: bool) -> tuple[Envelope, str]:
    """The event in a message. Of a hold that cannot be read: what can be, and why not the rest.

    A sensor's NaN is an unknown value, and must not cost the other readings in its message.
    """
    try:
        return decode_reply(message) if is_reply else decode(message), ""
    except Unreadable as error:
        if error.envelope.type == HOLD:
            return error.envelope, str(error)
        if not is_reply and error.envelope.type in (SIGNAL, ""):
            with suppress(Unreadable):
                if (envelope := decode(message, nan_as_null=True)).type == SIGNAL:
                    return envelope, ""
        raise


def _error(envelope: Envelope) -> str:
    kind = envelope.attributes.get("mdcserrorkind", "")
    detail = envelope.attributes.get("mdcserrormessage", "")
    if not detail and isinstance(envelope.data, str):
        detail = envelope.data
    return (f"{kind}: {detail}" if kind and detail else kind)[:_ERROR_CHARACTERS]


def _job_ids(envelope: Envelope) -> tuple[str, ...]:
    """The job that an event names, in each way that its `joborderid` can be read.

    Our commands percent-encode the control characters of a job id, and the equipment may send that
    form back.
    """
    named = envelope.attributes.get("joborderid", "")
    decoded = unquote(named)
    if decoded != named and as_property(decoded) == named:
        return named, decoded
    return (named,) if named else ()
