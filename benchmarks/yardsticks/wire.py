"""The commands and replies of a yardstick, which look like ours."""

import os
import secrets
import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from bridges.mqtt.envelope import Envelope, decode, encode
from bridges.mqtt.link import Link, LinkLost

URL = os.environ.get("STEPCHORD_MQTT_URL", "")


class Commander:
    def __init__(self, station: str) -> None:
        self._topics = f"app/equipment/{station}/"
        self._link: Link | None = None
        self._turn = threading.Lock()

    def send(self, job: str, step: int) -> None:
        attributes = {"joborderid": job, "sfcstep": f"S{step}", "sfcaction": "move"}
        message = encode(
            Envelope(str(uuid.uuid4()), "urn:yardstick", "move", {"mm": 5}, attributes),
            self._topics + "commands",
            response_topic=self._topics + "responses",
            correlation_data=f"{job}:{step}".encode(),
        )
        with self._turn:
            with suppress(LinkLost):
                if self._link:
                    self._link.poll(0)
                    self._link.publish(message)
                    return
            self._link = Link(URL, f"commander-{secrets.token_hex(6)}", session=False)
            self._link.publish(message)


def replies(station: str) -> Iterator[tuple[str, int, Any]]:
    """The job, the step and the data of each. Step -1 starts a job."""
    with Link(URL, f"{station}-bridge", session=False) as link:
        link.subscribe([f"app/equipment/{station}/responses"], retained=False)
        print("ready", flush=True)
        while True:
            link.poll(1)
            if delivery := link.take():
                job, _, step = delivery.message.correlation_data.decode().partition(":")
                yield job, int(step), decode(delivery.message).data
                link.ack(delivery)


def start_job(url: str, station: str) -> None:
    job = secrets.token_hex(6)
    topic, ticket = f"app/equipment/{station}/responses", f"{job}:-1".encode()
    start = encode(Envelope(job, "urn:benchmark", "start"), topic, correlation_data=ticket)
    with Link(url, f"starter-{job}", session=False) as link:
        link.confirm([link.publish(start)])
