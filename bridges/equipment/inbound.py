"""Reading what the equipment sends. When `receive` returns, the message is safe in Redis."""

import logging
from urllib.parse import unquote

from redis import RedisError

from bridges.equipment.adapting import AdapterFailed, adapt_message
from bridges.equipment.holds import HOLD, hold_station
from bridges.mqtt.envelope import Envelope, Unreadable, decode
from bridges.mqtt.message import Message
from bridges.mqtt.strings import as_property
from bridges.mqtt.topics import ParsedTopic
from engine import routing
from engine.apply import Engine
from engine.routing import EquipmentMessage
from store.redis.format import NewerFormat
from store.stations.notices import Kind

log = logging.getLogger(__name__)

SIGNAL = "stepchord.signal.v1"

_ERROR_CHARACTERS = 1_000


def receive(engine: Engine, parsed: ParsedTopic, message: Message, *, from_backlog: bool) -> None:
    try:
        _route(engine, parsed, message, from_backlog)
    except (RedisError, NewerFormat):
        raise
    except AdapterFailed as error:
        received = EquipmentMessage(parsed.station, "", message.payload)
        routing.notice(engine, received, Kind.UNREADABLE, str(error))
    except Unreadable as error:
        received = EquipmentMessage(parsed.station, error.envelope.type, message.payload)
        routing.notice(engine, received, Kind.UNREADABLE, str(error))
    except Exception as error:  # It would come again for ever, and block every other message.
        log.exception("could not apply a message on %r", message.topic)
        received = EquipmentMessage(parsed.station, "", message.payload)
        routing.notice(engine, received, Kind.UNREADABLE, f"it could not be applied: {error!r}")


def _route(engine: Engine, parsed: ParsedTopic, message: Message, from_backlog: bool) -> None:
    is_reply, unreadable = parsed.leaf == "responses", ""
    adapter = engine.plugins.inbound.get(parsed.station)
    match adapt_message(adapter, message) if adapter else message:
        case Message() as adapted:
            envelope, unreadable = _decode(adapted, lenient=is_reply)
            correlation = adapted.correlation_data
        case Envelope() as envelope:
            correlation = message.correlation_data
            is_reply = bool(envelope.attributes["causationid"] or (is_reply and correlation))
        case None:
            return
    received = EquipmentMessage(
        parsed.station,
        envelope.type,
        envelope.data,
        _error(envelope),
        _job_ids(envelope),
        fingerprint="" if is_reply else envelope.fingerprint,
    )
    if envelope.type == HOLD and not message.retain:
        hold_station(
            engine, parsed.station, envelope, from_backlog=from_backlog, unreadable=unreadable
        )
    elif is_reply:
        causation = envelope.attributes.get("causationid", "")
        routing.reply(engine, received, (correlation.decode(errors="replace"), causation))
    elif envelope.type == SIGNAL:
        routing.signal(engine, received)
    elif message.retain:
        routing.notice(
            engine, received, Kind.LATE, "it is a retained event that the broker replayed"
        )
    else:
        routing.event(engine, received, from_backlog=from_backlog)


def _decode(message: Message, *, lenient: bool) -> tuple[Envelope, str]:
    """The event in a message. Of a hold that cannot be read: what can be, and why not the rest."""
    try:
        return decode(message, lenient=lenient), ""
    except Unreadable as error:
        if error.envelope.type != HOLD:
            raise
        return error.envelope, str(error)


def _error(envelope: Envelope) -> str:
    kind = envelope.attributes.get("mdcserrorkind", "")
    detail = envelope.attributes.get("mdcserrormessage", "")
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
