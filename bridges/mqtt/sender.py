"""A link's messages, from `publish` until the broker has answered. No message may block the rest.

A suspect is sent by a trial, and fails if the broker hangs up on it or ignores it there. That
counts only if the link itself answers a ping afterwards. A broker that restarts ends the link too,
so a restart fails no message.

The messages of one topic always reach the broker in order. Those of one folder, such as a station's
commands and markers, do so unless a trial takes longer than `_FOLDER_SECONDS`.
"""

import time
from collections import deque

from bridges.mqtt.client import PahoClient
from bridges.mqtt.message import Parcel
from bridges.mqtt.suspects import Suspects
from bridges.mqtt.trials import SILENCE_SECONDS, Trial, Trials, unacknowledged
from store.redis.faultpoints import Point, reach

_FOLDER_SECONDS = 1.0


class Sender:
    def __init__(self, client: PahoClient, suspects: Suspects, trials: Trials | None) -> None:
        """Without `trials`, it sends each message once, and waits for as long as the link lasts."""
        self.window = 0
        """How many unacknowledged messages the broker allows."""
        self._client = client
        self._suspects = suspects
        self._trials = trials
        self._unsent: deque[Parcel] = deque()
        self._in_flight: dict[int, Parcel] = {}
        self._unconfirmed: dict[str, Parcel] = {}
        """Each topic's last message at QoS 0, until the broker acknowledges a later one."""
        self._answered_up_to = 0.0
        """When the newest message that the broker has acknowledged was sent."""
        self._overdue: tuple[Parcel, int] | None = None
        """A message whose acknowledgement is overdue, and the ping that was sent after it."""

    @property
    def is_trying(self) -> bool:
        return bool(self._trials and self._trials.under_way)

    def add(self, parcel: Parcel) -> None:
        if refusal := self._suspects.recent_refusal(parcel):
            parcel.receipt.refuse(refusal)
        else:
            self._unsent.append(parcel)

    def send(self) -> None:
        """Send all that may go now."""
        unsent = self._unsent
        if self._trials:
            self._trials.close_idle()
            for trial in tuple(self._trials.under_way):
                self._judge(self._trials, trial)
        while unsent and self._has_room():
            if self._trials and (self.is_trying or self._suspects.include(unsent[0])):
                self._send_around_suspects(self._trials)
                return
            self._write(unsent.popleft())

    def acknowledge(self, packet_id: int, refusal: str) -> None:
        if parcel := self._in_flight.pop(packet_id, None):
            parcel.receipt.done, parcel.receipt.refusal = True, refusal
            self._suspects.note_answered(parcel)
            self._answered_up_to = sent = max(self._answered_up_to, parcel.since)
            if self._unconfirmed:
                self._unconfirmed = {t: p for t, p in self._unconfirmed.items() if p.since > sent}

    def is_stalled(self) -> bool:
        """Whether the broker answers pings, and has stopped acknowledging. Call it on every turn.

        A message fails if the broker leaves out only that one. The ping shows that its
        acknowledgement is not merely waiting to be read.
        """
        if not (self._trials and self._in_flight):
            return False
        packet_id, oldest = next(iter(self._in_flight.items()))
        if time.monotonic() - oldest.since < SILENCE_SECONDS:
            return False
        if not self._overdue or self._overdue[0] is not oldest:
            self._overdue = oldest, self._client.ping()
        if self._client.pongs < self._overdue[1]:
            return False
        if self._answered_up_to <= oldest.since:
            return True
        del self._in_flight[packet_id]
        self._fail(oldest, unacknowledged(oldest))
        # The broker may count it against its Receive Maximum for as long as the link lasts.
        self.window -= 1
        return not self.window

    def end(self, *, lost: bool) -> None:
        if lost:
            self._suspects.note_lost([*self._in_flight.values(), *self._unconfirmed.values()])
        self._in_flight, self._unconfirmed = {}, {}
        self._unsent.clear()
        if self._trials:
            self._trials.abandon()

    def _has_room(self) -> bool:
        return len(self._in_flight) < self.window and self._client.socket() is not None

    def _send_around_suspects(self, trials: Trials) -> None:
        waiting: list[Parcel] = []
        ahead = _Ahead(*(each.parcel for each in trials.under_way))
        in_flight = _Ahead(*self._in_flight.values())
        while self._unsent and self._has_room():
            parcel = self._unsent.popleft()
            suspect = self._suspects.include(parcel)
            if ahead.keep_back(parcel) or (
                suspect and (in_flight.keep_back(parcel) or not trials.have_room)
            ):
                waiting.append(parcel)
                ahead.add(parcel)
            elif not suspect:
                self._write(parcel)
                in_flight.add(parcel)
            elif not self._judge(trials, trials.begin(parcel)):
                ahead.add(parcel)
        self._unsent.extendleft(reversed(waiting))

    def _judge(self, trials: Trials, trial: Trial) -> bool:
        """Settle a trial's message if that can be done yet, and return whether it was."""
        parcel = trial.parcel
        if not trial.ended.is_set():
            return False
        if trial.answer:
            parcel.receipt.done, parcel.receipt.refusal = True, trial.answer.refusal
            self._suspects.note_answered(parcel)
        elif trial.fault:
            trial.ping = trial.ping or self._client.ping()
            if self._client.pongs < trial.ping:
                return False
            self._fail(parcel, trial.fault)
        elif self._has_room():  # The broker gives us no second connection.
            self._write(parcel)
        else:
            return False
        trials.under_way.remove(trial)
        return True

    def _fail(self, parcel: Parcel, cause: str) -> None:
        parcel.receipt.refuse(cause)
        self._suspects.note_failed(parcel, cause)

    def _write(self, parcel: Parcel) -> None:
        reach(Point.BEFORE_PUBLISH)
        parcel.since = time.monotonic()
        packet_id = self._client.send(parcel.message, parcel.properties)
        if parcel.message.qos:
            self._in_flight[packet_id] = parcel
        else:
            parcel.receipt.done, self._unconfirmed[parcel.topic] = True, parcel
        reach(Point.AFTER_PUBLISH)


class _Ahead:
    """Messages that a later one could overtake, because they go by another connection."""

    def __init__(self, *parcels: Parcel) -> None:
        self._topics = {each.topic for each in parcels}
        self._folders = {each.folder for each in parcels}

    def add(self, parcel: Parcel) -> None:
        self._topics.add(parcel.topic)
        self._folders.add(parcel.folder)

    def keep_back(self, parcel: Parcel) -> bool:
        patient = parcel.message.qos > 0 and time.monotonic() - parcel.since < _FOLDER_SECONDS
        return parcel.topic in self._topics or (patient and parcel.folder in self._folders)
