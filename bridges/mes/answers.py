"""Answers, and getting each to the MES on a topic that the broker allows."""

import logging
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from bridges.mes.requests import trace_of
from bridges.mqtt.client import RECEIVE_MAXIMUM
from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.link import Delivery, Link, Receipt
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from bridges.origin import source_of
from bridges.outlet import Outlet
from graph.job.lifecycle import Refusal, ReturnStatus

log = logging.getLogger(__name__)

UNTYPED = "stepchord.unreadable.v1"
"""The type of the answer to a message that has none."""

_MESSAGE_CHARACTERS = 16_000
"""The longest error message. Even at four bytes a character, it fits into a user property."""


@dataclass(frozen=True, slots=True)
class Answer:
    """The answer to a call. It is stored, so that a repeat of the call gets the same one.

    A field may be added with a default, but never renamed.
    """

    status: ReturnStatus = ReturnStatus.SUCCESS
    error_kind: str = ""
    error_message: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    id: str = field(default_factory=lambda: str(uuid.uuid4()))

    @classmethod
    def refusing(cls, refusal: Refusal) -> "Answer":
        message = refusal.message
        if len(message) <= _MESSAGE_CHARACTERS:
            return cls(refusal.status, refusal.kind, message)
        start = f"{message[:_MESSAGE_CHARACTERS]}... (the data's ErrorMessage has the rest)"
        return cls(refusal.status, refusal.kind, start, {"ErrorMessage": message})


@dataclass(slots=True)
class _Unsettled:
    call: Delivery
    forms: Iterator[Message]
    station: str = ""
    topic: str = ""
    receipt: Receipt = field(default_factory=lambda: Receipt(done=True))


class Answerer:
    """Publishes answers without waiting, and acknowledges each call once its answer is safe.

    If the broker refuses an answer, `settle` tries it on another topic, or without its data.
    """

    def __init__(
        self, link: Link, outlet: Outlet, topics: Topics, acknowledge: Callable[[Delivery], None]
    ) -> None:
        self._outlet = outlet
        self._link = link
        self._topics = topics
        self._acknowledge = acknowledge
        self._unsettled: deque[_Unsettled] = deque()

    @property
    def is_behind(self) -> bool:
        return len(self._unsettled) >= RECEIVE_MAXIMUM

    def send(self, station: str, asked: Delivery, call: Envelope, answer: Answer) -> None:
        self._unsettled.append(
            _Unsettled(asked, self._forms(station, asked.message, call, answer), station)
        )
        self._try_next(self._unsettled[-1])
        self.settle()

    def acknowledge_only(self, delivery: Delivery) -> None:
        """Acknowledge a message that gets no answer. It takes its turn, as MQTT requires."""
        self._unsettled.append(_Unsettled(delivery, iter(())))
        self.settle()

    def settle(self) -> None:
        self._outlet.flush()
        while self._unsettled and (first := self._unsettled[0]).receipt.done:
            if refusal := first.receipt.refusal:
                log.warning("an answer on %r was refused: %s", first.topic, refusal)
            if not (refusal and self._try_next(first)):
                self._acknowledge(self._unsettled.popleft().call)

    def drain(self) -> None:
        """Wait until the broker has every answer, unless the replicas hold one back."""
        while self._unsettled:
            self._outlet.drain()
            if self._outlet.is_waiting:
                return
            self._link.confirm([self._unsettled[0].receipt])
            self.settle()

    def _try_next(self, answer: _Unsettled) -> bool:
        if message := next(answer.forms, None):
            answer.topic = message.topic
            answer.receipt = self._outlet.publish(self._link, answer.station, message)
        return message is not None

    def _forms(
        self, station: str, asked: Message, call: Envelope, answer: Answer
    ) -> Iterator[Message]:
        """The ways to send an answer, in the order in which to try them.

        It goes to the call's Response Topic, else to `responses`, and else to each of these without
        its data.
        """
        topics = [self._topics.mes_responses(station)]
        if asked.response_topic not in topics and self._topics.may_answer_on(asked.response_topic):
            topics.insert(0, asked.response_topic)
        for form in (answer, _without_data(answer)) if answer.data else (answer,):
            for topic in topics:
                envelope = _envelope(station, call, form)
                yield encode(envelope, topic, correlation_data=asked.correlation_data)


def _without_data(answer: Answer) -> Answer:
    if answer.error_kind or "Warnings" in answer.data:
        return Answer(answer.status, answer.error_kind, answer.error_message)
    message = (
        "the broker refused the answer, as it may for its size; ask for less, or raise its limit"
    )
    return Answer(ReturnStatus.NOT_ACCEPTED, "answer_refused", message)


def _envelope(station: str, call: Envelope, answer: Answer) -> Envelope:
    attributes = {
        "subject": station,
        "causationid": call.id,
        **trace_of(call),
        "mdcserrorkind": answer.error_kind,
        "mdcserrormessage": answer.error_message,
    }
    return Envelope(
        answer.id,
        source_of(station),
        call.type or UNTYPED,
        {**answer.data, "ReturnStatus": answer.status},
        {name: text for name, text in attributes.items() if text},
    )
