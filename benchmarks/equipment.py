"""The equipment's end of the broker, where every time is taken."""

import secrets
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.link import Link
from bridges.mqtt.message import Message

_PATIENCE_SECONDS = 60


class Command(NamedTuple):
    message: Message
    job: str
    type: str
    at: float
    """When it came, in milliseconds."""


def now_ms() -> float:
    return time.perf_counter() * 1000


class Equipment:
    """Use it at once: nothing keeps its connection alive while it is not being asked."""

    def __init__(self, url: str, station: str) -> None:
        self._link = Link(url, f"equipment-{secrets.token_hex(6)}", session=False)
        self._link.subscribe([f"app/equipment/{station}/commands"], retained=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close()

    def take(self) -> Command:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (command := self.take_within(1)):
            if time.monotonic() > deadline:
                raise TimeoutError(f"no command came for {_PATIENCE_SECONDS} s")
        return command

    def take_within(self, seconds: float) -> Command | None:
        if not (delivery := self._link.take()):
            self._link.poll(seconds)
            if not (delivery := self._link.take()):
                return None
        at, attributes = now_ms(), dict(delivery.message.user_properties)
        self._link.ack(delivery)
        return Command(delivery.message, attributes["joborderid"], attributes["type"], at)

    def reply(self, command: Command) -> float:
        """Gives when it was sent."""
        asked = command.message
        envelope = Envelope(secrets.token_hex(16), "urn:benchmark", "done", {"position_mm": 5.02})
        reply = encode(envelope, asked.response_topic, correlation_data=asked.correlation_data)
        return self.tell(reply)

    def tell(self, message: Message) -> float:
        """Gives when it was sent."""
        sent = now_ms()
        self._link.publish(message)
        return sent

    def expect_nothing_until(self, moment: float) -> None:
        while (left := moment - now_ms()) > 0:
            if command := self.take_within(left / 1000):
                raise RuntimeError(f"nothing asked for the command {command.type}")

    def follow(self, command: Command, steps: int) -> tuple[list[float], Command]:
        """Answer one job at once. Gives each time from reply to command, and the last command."""
        reactions = []
        for _ in range(steps):
            sent = self.reply(command)
            command = self.take()
            reactions.append(command.at - sent)
        return reactions, command

    def race(self, commands: Iterable[Command], steps: int) -> tuple[float, list[Command]]:
        """Answer several jobs at once, `steps` times each. Gives steps a second, and the last."""
        first = list(commands)
        left = {command.job: steps for command in first}
        last: list[Command] = []
        began = now_ms()
        for command in first:
            self.reply(command)
        while len(last) < len(first):
            command = self.take()
            left[command.job] -= 1
            (self.reply if left[command.job] else last.append)(command)
        return len(first) * steps * 1000 / (now_ms() - began), last

    def begin(self, start: Callable[[], object], jobs: int = 1) -> list[Command]:
        """Start jobs, and give the first command of each."""
        commands = []
        for _ in range(jobs):
            start()
            commands.append(self.take())
        return commands
