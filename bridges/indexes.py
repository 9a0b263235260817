"""Reading the retained indexes, which are a witness of what Redis once knew."""

import logging
import secrets
from contextlib import suppress
from functools import partial

import msgspec

from bridges.mqtt.link import Link, LinkLost
from bridges.runtime import BridgeRuntime
from engine import rewinds
from engine.apply import Engine

log = logging.getLogger(__name__)

_LARGEST_SEQ = 2**53
_UNDER_WAY = (3, 4)


class _Level(msgspec.Struct):
    state_number: int = 0


class _Job(msgspec.Struct):
    state: list[_Level] = []


class IndexHead(msgspec.Struct):
    seq: int = 0
    jobs: list[_Job] = []


def read_index(payload: bytes) -> IndexHead:
    """What cannot be an index of ours counts as none."""
    with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        if (head := msgspec.json.decode(payload, type=IndexHead)).seq < _LARGEST_SEQ:
            return head
    return IndexHead()


def compare(engine: Engine, station: str, head: IndexHead) -> None:
    """Halt the station if this index, which was read before this call, is ahead of Redis."""
    under_way = any(job.state and job.state[0].state_number in _UNDER_WAY for job in head.jobs)
    work = partial(rewinds.halt_if_index_is_ahead, name=station, seq=head.seq, under_way=under_way)
    if head.seq and engine.transact(work):
        log.error("station %r has halted: its retained index is newer than Redis", station)


def compare_all(runtime: BridgeRuntime) -> None:
    """Do that for each of a bridge's stations, those that Redis has forgotten too."""
    topics, heads = runtime.topics, dict[str, IndexHead]()
    filters = [topics.index(each) for each in runtime.presence.stations or ("+",)]
    client_id = f"stepchord-listener-{secrets.token_hex(6)}"
    try:
        with Link(runtime.engine.settings.mqtt, client_id, session=False) as link:
            link.subscribe(filters, retained=True)
            more = True
            while more:  # What a broker has to send comes before its answer to the next request.
                link.subscribe(filters, retained=False)
                taken = list(iter(link.take, None))
                link.ack(*taken)
                replayed = [each.message for each in taken if each.message.retain]
                heads |= {each.topic: read_index(each.payload) for each in replayed}
                more = bool(replayed)
    except LinkLost as error:
        log.warning("cannot compare Redis with the retained indexes: %s", error)
    for topic, head in heads.items():
        if (place := topics.parse(topic)) and runtime.serves(place.station):
            compare(runtime.engine, place.station, head)
