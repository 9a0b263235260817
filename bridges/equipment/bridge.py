"""The equipment bridge's loop. It is one thread, so messages are applied in the order sent."""

import time

from bridges.duty import POLL_SECONDS, Duty
from bridges.equipment.inbound import receive
from bridges.equipment.markers import Markers
from bridges.equipment.outbound import Outbound
from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from store import keys, outbox
from store.wakes import Wakes

_LOOK_AT_ALL_SECONDS = 10
"""Wakes are only hints, so every station is looked at now and then."""
_STOOD_STILL_SECONDS = 2
_TURN_SECONDS = 0.003
"""How long messages are applied before commands get their turn."""


def serve(duty: Duty) -> None:
    topics, engine = duty.topics, duty.engine
    with (
        duty.wakes(keys.WAKE_EQUIPMENT) as wakes,
        duty.listener(topics.equipment_responses, topics.equipment_events, topics.marker) as link,
    ):
        markers = Markers(engine, topics, link, behind=duty.stations() if link.resumed else ())
        duty.ready()
        try:
            _relay(duty, link, wakes, markers)
        except LinkLost:
            _salvage(duty, link, markers)
            raise


def _relay(duty: Duty, link: Link, wakes: Wakes, markers: Markers) -> None:
    outbound = Outbound(duty.engine, duty.topics, link)
    look_at_all, last_polled = 0.0, time.monotonic()
    while duty.goes_on():
        stations = set(filter(duty.serves, wakes.take())) | outbound.more() | markers.due()
        if time.monotonic() >= look_at_all:
            stations.update(duty.stations())
            look_at_all = time.monotonic() + _LOOK_AT_ALL_SECONDS
        if names := sorted(stations):
            now, work = outbox.work(duty.engine.db, names, outbound.in_flight)
            for station, todo in zip(names, work, strict=True):
                markers.before_commands(station, todo)
                outbound.publish(station, todo, now)
                markers.after_commands(station, todo, now)

        link.poll(outbound.patience(POLL_SECONDS), also=[wakes])
        if (polled := time.monotonic()) - last_polled > _STOOD_STILL_SECONDS:
            markers.fall_behind(duty.stations())
        last_polled = polled
        while time.monotonic() < polled + _TURN_SECONDS and (delivery := link.take()):
            _apply(duty, markers, delivery.message)
            link.ack(delivery)
        if not outbound.patience(POLL_SECONDS):
            outbound.settle()
    outbound.drain()


def _apply(duty: Duty, markers: Markers, message: Message) -> None:
    place = duty.topics.parse(message.topic)
    if place and place.leaf == "marker":
        markers.receive(place.station, message)
    elif place:
        receive(duty.engine, place, message, from_backlog=markers.is_behind(place.station))


def _salvage(duty: Duty, link: Link, markers: Markers) -> None:
    """Apply what we hold of a broker that may have died without saving it.

    If it did save it, it comes again and is known for a repeat. An adapter's events may have no id
    to tell that by, so they are left to the broker.
    """
    while duty.goes_on() and (delivery := link.take()):
        place = duty.topics.parse(delivery.message.topic)
        if place and place.leaf != "marker" and place.station not in duty.engine.plugins.inbound:
            _apply(duty, markers, delivery.message)
