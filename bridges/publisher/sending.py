"""Publishing many messages at once, without ever blocking the publisher's one thread.

Each station's work is a generator that yields the receipt it waits for. Meanwhile the bridge's
loop drives the link and the other stations.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from bridges.mqtt.link import Receipt
from bridges.mqtt.message import Message

K = TypeVar("K")
T = TypeVar("T")

Work = Generator[Receipt | None, None, T]
"""A generator that yields each receipt that it waits for, or None to be run again in a moment."""

Publish = Callable[[Message], Receipt]
"""Hands a message of one station to the bridge's `Outlet`."""

_WINDOW_MESSAGES = 64
_WINDOW_BYTES = 1024 * 1024


def send(publish: Publish, messages: Iterable[tuple[K, Message]]) -> Work[dict[K, str]]:
    """Publish messages in order, and return the broker's refusals by the messages' keys.

    The next message is taken from `messages` only when there is room for it among those in flight.
    """
    refusals: dict[K, str] = {}
    window: deque[tuple[K, int, Receipt]] = deque()

    def make_room(count: int) -> Work[None]:
        while len(window) > count or sum(size for _, size, _ in window) > _WINDOW_BYTES:
            yield window[0][2]
            while window and window[0][2].done:
                key, _, receipt = window.popleft()
                if receipt.refusal:
                    refusals[key] = receipt.refusal

    for key, message in messages:
        window.append((key, len(message.payload), publish(message)))
        yield from make_room(_WINDOW_MESSAGES)
    yield from make_room(0)
    return refusals


def send_one(publish: Publish, message: Message) -> Work[str]:
    """Publish one message, and return the broker's refusal, or empty text."""
    receipt = publish(message)
    yield receipt
    return receipt.refusal
