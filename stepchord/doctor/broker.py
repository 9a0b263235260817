"""Trying out what we need of the broker, at a made-up station and under made-up client ids.

Messages with content go to that station's marker topic only. No MES or machine may read it, and
a bridge drops a marker that it has not signed. All that is sent expires within a minute.
"""

import secrets
import time
from collections.abc import Iterator
from contextlib import suppress

from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from bridges.mqtt.sessions import brevity
from bridges.mqtt.topics import Topics
from engine.settings import PREFIX, Settings
from engine.settings.urls import public
from stepchord.doctor.findings import Finding, ok, problem, warning
from stepchord.mes.connection import next_message
from stepchord.servers.reachability import broker_fault

_TIMEOUT_SECONDS = 2.0
_EXPIRED_SECONDS = 2.1
"""How long until a message with an expiry of 1 s is gone, in a broker that counts whole seconds."""
_SLOW_MS = 20
_TRIPS, _WARM_TRIPS = 16, 8
"""The first trips are not counted, as a new TCP connection does not yet show Nagle's delay."""
_GRANT = f"grant what deploy/mosquitto/acl.example does, or correct the {PREFIX}*_PREFIX settings"


def check_broker(settings: Settings) -> Iterator[Finding]:
    if fault := broker_fault(settings):
        yield problem("broker", fault)
        return
    yield ok("broker", f"{public(settings.mqtt)} speaks MQTT 5")
    try:
        yield from _Probe(settings).findings()
    except LinkLost as loss:
        yield problem("broker", f"{loss}; see its log, and its rules for our user")


class _Probe:
    def __init__(self, settings: Settings) -> None:
        self._url = settings.mqtt
        self._topics = Topics(settings.jobs_prefix, settings.equipment_prefix)
        self._name = f"stepchord-doctor-{secrets.token_hex(6)}"
        self._topic = self._topics.marker(self._name)

    def findings(self) -> list[Finding]:
        with self._link("out") as sender:
            denied = self._denied(sender)
            text = ", ".join(f"{deed} {topic}" for deed, topic in denied).replace(self._name, "+")
            found = [
                problem("broker.topics", f"Our user may not {text}; {_GRANT}")
                if denied
                else ok("broker.topics", "Our user may write our topics, and read back its own")
            ]
            if all(topic != self._topic for _, topic in denied):
                found += self._round_trip(), self._retained(sender), *self._session(sender)
            return found

    def _denied(self, sender: Link) -> list[tuple[str, str]]:
        """The topics that we may not write or read.

        Mosquitto grants any subscription, so only a delivery shows that we may read a topic.
        """
        topics, name = self._topics, self._name
        unheard = [topics.index(name), topics.metadata(name), self._topic]
        unheard += topics.order(name, "probe"), topics.result(name, "probe")
        outgoing = topics.mes_responses, topics.mes_events, topics.equipment_commands
        incoming = topics.mes_commands, topics.equipment_responses, topics.equipment_events
        with self._link("topics") as link:
            link.subscribe([*unheard, *(topic(name) for topic in incoming)], retained=False)
            written = [*unheard, *(topic(name) for topic in outgoing)]
            refused = [topic for topic in written if _send(sender, topic, b"")]
            unheard = [topic for topic in unheard if topic not in refused]
            while unheard and (message := next_message(link, _TIMEOUT_SECONDS)):
                unheard = [topic for topic in unheard if topic != message.topic]
        return [("write", topic) for topic in refused] + [("read", topic) for topic in unheard]

    def _round_trip(self) -> Finding:
        times = []
        with self._link("echo") as link:
            link.subscribe([self._topic], retained=False)
            for _ in range(_TRIPS):
                began = time.perf_counter()
                _send(link, self._topic, b"echo")
                if not next_message(link, _TIMEOUT_SECONDS):
                    return problem("broker.latency", "A message was lost or late; see its log")
                times.append((time.perf_counter() - began) * 1000)
        best = min(times[_WARM_TRIPS:])
        text = f"A round trip takes {best:.1f} ms"
        if best > _SLOW_MS:
            remedy = "about 40 ms is Nagle's algorithm: in Mosquitto, `set_tcp_nodelay true`"
            return warning("broker.latency", f"{text}, which every step pays; {remedy}")
        return ok("broker.latency", text)

    def _retained(self, sender: Link) -> Finding:
        try:
            if not _send(sender, self._topic, b"retained", retain=True):
                with self._link("late") as link:
                    link.subscribe([self._topic], retained=True)
                    if next_message(link, _TIMEOUT_SECONDS):
                        return ok("broker.retained", "A new subscriber gets a retained message")
        finally:
            _send(sender, self._topic, b"", retain=True)
        return problem(
            "broker.retained",
            "The broker keeps no retained messages, so an MES finds no results; "
            "in Mosquitto, set `retain_available true`",
        )

    def _session(self, sender: Link) -> Iterator[Finding]:
        """Check that a message waits for a client that is away, unless the message expires."""
        try:
            with self._link("away", session=True) as link:
                link.subscribe([self._topic], retained=False)
                brief = brevity(link)
            _send(sender, self._topic, b"brief", seconds=1)
            _send(sender, self._topic, b"lasting")
            time.sleep(_EXPIRED_SECONDS)
            heard: list[bytes] = []
            with self._link("away", session=True) as link:
                while link.resumed and b"lasting" not in heard:
                    if not (message := next_message(link, _TIMEOUT_SECONDS)):
                        break
                    heard.append(message.payload)
        finally:
            with suppress(LinkLost):
                self._link("away").close()
        if b"lasting" not in heard:
            yield problem(
                "broker.sessions",
                "The broker keeps no messages for a client that is away, so a bridge's restart "
                "loses calls and replies; allow persistent sessions, with a queue for QoS 1",
            )
            return
        if brief:
            yield warning("broker.sessions", brief[0].upper() + brief[1:])
        else:
            yield ok("broker.sessions", "Messages wait for a client that is away")
        if b"brief" in heard:
            yield problem(
                "broker.expiry",
                "The broker delivers expired messages, so an old command can move a machine; "
                "use one that honours the Message Expiry Interval, such as Mosquitto 2",
            )
        else:
            yield ok("broker.expiry", "An expired message is not delivered")

    def _link(self, purpose: str, *, session: bool = False) -> Link:
        return Link(self._url, f"{self._name}-{purpose}", session=session)


def _send(
    link: Link, topic: str, payload: bytes, *, retain: bool = False, seconds: int = 60
) -> str:
    """Publish a message, and return the broker's refusal, or empty text."""
    receipt = link.publish(Message(topic, payload, retain=retain, expiry_seconds=seconds))
    link.confirm([receipt])
    return receipt.refusal
