"""Sending a suspect alone, on a connection of its own, where it can harm no other message.

A *trial* runs in a thread, so that the link's own thread never waits long for it. If the broker
takes the message, it has been published like any other.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bridges.mqtt.message import Parcel, Receipt

if TYPE_CHECKING:
    from bridges.mqtt.link import Link

SILENCE_SECONDS = 5.0
"""A broker that answers other packets, but not a message for this long, never will."""
_SLOWEST_BYTES_A_SECOND = 20_000
_LAST_CHANCE_SECONDS = 1.0
_HANG_UPS = 2
_AT_ONCE = 8
_MOMENT_SECONDS = 0.05
_IDLE_SECONDS = 2.0


@dataclass(slots=True)
class Trial:
    parcel: Parcel
    seat: int
    """Which of the trial connections it uses."""
    ended: threading.Event = field(default_factory=threading.Event)
    answer: Receipt | None = None
    """The broker's answer, if it gave one."""
    fault: str = ""
    """What the broker did instead. With neither, the broker could not be reached."""
    ping: int = 0
    """The ping by which the link shows that it has outlived the trial."""


class Trials:
    def __init__(self, connect: Callable[[str], "Link"]) -> None:
        """`connect` makes a plain link, whose client id ends with the text that it is given."""
        self.under_way: list[Trial] = []
        self._connect = connect
        self._idle: dict[int, tuple[Link, float]] = {}
        self._abandoned = False

    @property
    def have_room(self) -> bool:
        return len(self.under_way) < _AT_ONCE

    def begin(self, parcel: Parcel) -> Trial:
        """Begin a trial, and wait the moment in which most of them end."""
        seat = min(set(range(_AT_ONCE)) - {each.seat for each in self.under_way})
        self.under_way.append(trial := Trial(parcel, seat))
        kept, _ = self._idle.pop(seat, (None, 0))
        threading.Thread(target=self._run, args=(trial, kept), daemon=True).start()
        trial.ended.wait(_MOMENT_SECONDS)
        return trial

    def close_idle(self) -> None:
        for seat, (_, since) in tuple(self._idle.items()):
            unwanted = self._abandoned or time.monotonic() - since > _IDLE_SECONDS
            if unwanted and (idle := self._idle.pop(seat, None)):
                idle[0].drop()

    def abandon(self) -> None:
        """Send nothing more, as the link has ended."""
        self._abandoned = True
        self.close_idle()

    def _run(self, trial: Trial, kept: "Link | None") -> None:
        try:
            if kept:  # It may have died while it was idle, so its end proves nothing.
                self._try(trial, kept)
            causes: list[str] = []
            while not (trial.answer or trial.fault or self._abandoned):
                causes.append(self._try(trial, self._connect(f"trial-{trial.seat}")))
                if len(causes) == _HANG_UPS and all(causes):
                    said = causes[-1].partition("closed the connection")[2]
                    trial.fault = f"the broker hangs up on this message{_about(trial.parcel)}{said}"
        except ConnectionError:
            pass
        finally:
            trial.ended.set()
            if self._abandoned:
                self.close_idle()

    def _try(self, trial: Trial, link: "Link") -> str:
        """Send the message once. Returns why the connection ended, if it did."""
        parcel = trial.parcel
        try:
            if not self._abandoned:
                receipt = link.publish(parcel.message)
                ping = 0 if parcel.message.qos else link.ping()

                def answered() -> bool:
                    return receipt.done and link.has_answered(ping)

                patience = SILENCE_SECONDS + parcel.size / _SLOWEST_BYTES_A_SECOND
                if not self._await(link, answered, patience):
                    # A broker that stands still answers this late too, and then the message.
                    self._connect(f"trial-{trial.seat}-check").close()
                if self._await(link, answered, _LAST_CHANCE_SECONDS):
                    trial.answer, self._idle[trial.seat] = receipt, (link, time.monotonic())
                    return ""
                trial.fault = unacknowledged(parcel)
        except ConnectionError as error:
            link.drop()
            return str(error)
        link.drop()
        return ""

    def _await(self, link: "Link", condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and not self._abandoned:
            link.poll(min(left := deadline - time.monotonic(), _LAST_CHANCE_SECONDS))
            if left <= 0:
                break
        return condition()


def unacknowledged(parcel: Parcel) -> str:
    return f"the broker does not acknowledge this message{_about(parcel)}, but may have sent it on"


def _about(parcel: Parcel) -> str:
    return f" ({parcel.size} bytes on {parcel.topic})"
