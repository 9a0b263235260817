"""The message that carries a command of the outbox, or an answer, to the equipment."""

import math

from bridges.equipment.adapters import Command
from bridges.equipment.adapting import adapt_command
from bridges.mqtt.correlation import as_uuid, correlation_data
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
    microdcs = engine.settings.speaks_microdcs
    if microdcs and "correlationid" in attributes:  # Its machines make Correlation Data of this.
        attributes["correlationid"] = as_uuid(attributes["correlationid"])
    if asker := command.asker:
        topic, response_topic, correlation = asker.topic, "", asker.correlation_data
        cause = {"causationid": asker.cause.id, "correlationid": asker.cause.correlationid}
        attributes |= {name: text for name, text in cause.items() if text}
    else:
        topic = topics.equipment_commands(station)
        response_topic = topics.equipment_responses(station)
        correlation = correlation_data(command.id, packed=microdcs)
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
        topic,
        response_topic=response_topic,
        correlation_data=correlation,
        expiry_seconds=math.ceil(command.timeout_seconds) if expires else None,
    )
    if raw:
        return replace(message, payload=sent.data, content_type=sent.content_type)
    return message
