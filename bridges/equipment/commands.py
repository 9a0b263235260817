"""The message that carries a command of the outbox to the equipment."""

import math

from bridges.equipment.adapters import Command
from bridges.equipment.adapting import adapt_command
from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from bridges.origin import source_of
from engine.apply import Engine
from graph.clock import Now, timestamp
from graph.copying import replace
from store.jobs.outbox import Outgoing


def command_message(
    engine: Engine, topics: Topics, station: str, outgoing: Outgoing, now: Now
) -> Message:
    """Raises `AdapterFailed`."""
    command = outgoing.command
    attributes = {
        "time": timestamp(now.wall),
        "subject": station,
        "joborderid": outgoing.job_id,
        "sfcstep": command.step,
        "sfcaction": command.action,
        **outgoing.trace,
    }
    links = {"sfcpurpose": command.purpose, "sfcstart": command.start, "sfchold": outgoing.hold}
    attributes |= {name: text for name, text in links.items() if text}
    expires = command.timeout_seconds and not command.certain
    sent = Command(
        command.id, command.type, command.data, outgoing.job_id, command.step, command.action
    )
    if adapter := engine.plugins.outbound.get(station):
        sent = adapt_command(adapter, sent)
    raw = isinstance(sent.data, bytes)
    data = None if raw else sent.data
    message = encode(
        Envelope(command.id, source_of(station), sent.type, data, attributes),
        topics.equipment_commands(station),
        response_topic=topics.equipment_responses(station),
        correlation_data=command.id.encode(),
        expiry_seconds=math.ceil(command.timeout_seconds) if expires else None,
    )
    if raw:
        return replace(message, payload=sent.data, content_type=sent.content_type)
    return message
