"""Reading what the MES sends. When `receive` returns, whatever it changed is safe in Redis."""

import logging
from functools import cache, partial

from redis import RedisError

from bridges.mes.answers import Answer
from bridges.mes.queries import QUERIES
from bridges.mes.requests import Request, read_request
from bridges.mes.shapes import identifier
from bridges.mqtt.envelope import Envelope, Unreadable, decode
from bridges.mqtt.message import Message
from engine.apply import Engine
from engine.unit import Unit
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.names import quote
from store.redis.format import NewerFormat, dump, load
from store.stations import notices
from store.stations.notices import Kind

log = logging.getLogger(__name__)

_REPLAYED = "this is a retained message that the broker replayed; send calls without retain"


def receive(engine: Engine, station: str, message: Message) -> tuple[Envelope, Answer]:
    """Apply a message. Returns the call, as far as it could be read, and its answer."""
    call = Envelope("", "", "")
    try:
        call = decode(message)
        if not message.retain:
            return call, answer(engine, station, call)
        kind, cause, notice = "retained", _REPLAYED, Kind.LATE
    except (RedisError, NewerFormat):
        raise
    except Refusal as refusal:
        return call, Answer.refusing(refusal)
    except Unreadable as error:
        call, kind, cause, notice = error.envelope, "unreadable", str(error), Kind.UNREADABLE
    except Exception as error:  # It would come again for ever, and block every other message.
        log.exception("could not apply a message on %r", message.topic)
        if first := engine.transact(partial(_first_answer, station, call)):
            return call, first  # The fault came after the commit.
        kind, cause, notice = "internal", f"it could not be applied: {error!r}", Kind.UNREADABLE
    engine.transact(
        lambda unit: notices.add(unit, station, notice, cause, call.type, message.payload)
    )
    return call, Answer.refusing(Refusal(ReturnStatus.INVALID_REQUEST, kind, cause))


def answer(engine: Engine, station: str, call: Envelope) -> Answer:
    """Carry out a call, unless it is a repeat. The console's orders come this way too."""
    identifier(station, "the topic's scope")
    if (scope := call.attributes.get("subject", "").partition("/")[0]) not in ("", station):
        message = (
            f"subject names the scope {quote(scope)}, but the topic is that of {quote(station)}; "
            "correct one of them"
        )
        raise Refusal(ReturnStatus.INVALID_REQUEST, "wrong_subject", message)
    if query := QUERIES.get(call.type):
        return Answer(data=query(engine.db, station, call.data))
    fingerprint = call.fingerprint

    # A repeat is not parsed again. If parsing took so long that the broker dropped the link, the
    # call would otherwise come back for ever.
    @cache
    def request() -> Request | Refusal:
        try:
            may_lack_master = engine.settings.speaks_microdcs
            return read_request(station, call, engine.plugins.readers, may_lack_master)
        except Refusal as refusal:
            return refusal

    def once(unit: Unit) -> Answer:
        if first := unit.first_answer(station, fingerprint):
            return load(first, Answer)
        first_answer = _carry_out(unit, request())
        unit.mark_seen(station, fingerprint, dump(first_answer))
        return first_answer

    return engine.transact(once)


def _carry_out(unit: Unit, request: Request | Refusal) -> Answer:
    if isinstance(request, Refusal):
        return Answer.refusing(request)
    try:
        warnings = [*request.warnings, *(request.work(unit) or ())]
    except Refusal as refusal:
        return Answer.refusing(refusal)
    return Answer(data={"Warnings": warnings} if warnings else {})


def _first_answer(station: str, call: Envelope, unit: Unit) -> Answer | None:
    first = unit.first_answer(station, call.fingerprint)
    return load(first, Answer) if first else None
