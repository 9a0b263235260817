"""What a killed Mosquitto loses under each setting: `python -m tests.storm.broker_loss`."""

import statistics
import tempfile
import time
from pathlib import Path

from bridges.mqtt.link import Link
from bridges.mqtt.message import Message
from stepchord.servers.programs import mqtt_server
from tests.support.servers import serving

MESSAGES = 1500
SECONDS = 7
_VARIED = ("persistence", "autosave", "max_queued")
_ROOMY = "persistence true, max_queued_messages 1000000"
SETTINGS = (
    "max_queued_messages 1000000",
    _ROOMY,
    f"{_ROOMY}, autosave_interval 5",
    f"{_ROOMY}, autosave_interval 1",
    f"{_ROOMY}, autosave_interval 1, autosave_on_changes true",
    "persistence true, autosave_interval 1, autosave_on_changes true",
)


def trial(directory, settings):
    """Two sessions get each message. One is away, and one is connected but acknowledges nothing."""
    with serving(mqtt_server, directory) as broker:
        broker.kill()
        config = directory / "mosquitto.conf"
        kept = [line for line in config.read_text().splitlines() if not line.startswith(_VARIED)]
        config.write_text("\n".join([*kept, *settings.split(", "), ""]))
        broker.start()
        with Link(broker.url, "away", session=True) as away:
            away.subscribe(["queued"], retained=False)
        with (
            Link(broker.url, "busy", session=True) as busy,
            Link(broker.url, "sender", session=False) as sender,
        ):
            busy.subscribe(["in-flight"], retained=False)
            for number in range(2000):
                last = sender.publish(Message(f"result/{number}", b"x" * 2000, retain=True))
            sender.confirm([last], timeout=120)
            waits = []
            for _ in range(MESSAGES):
                began = time.monotonic()
                sender.confirm([sender.publish(Message("queued", b"x" * 200))])
                waits.append(time.monotonic() - began)
                time.sleep(max(0, SECONDS / MESSAGES - waits[-1]))
            sender.confirm([sender.publish(Message("in-flight", b"x")) for _ in range(10)])
            time.sleep(0.1)
            broker.kill()
        broker.start()
        return _count(broker.url, "away"), _count(broker.url, "busy"), statistics.median(waits)


def _count(url, client_id):
    count, heard = 0, time.monotonic()
    with Link(url, client_id, session=True) as link:
        while time.monotonic() - heard < 1:
            link.poll(0.1)
            while delivery := link.take():
                link.ack(delivery)
                count, heard = count + 1, time.monotonic()
    return count


if __name__ == "__main__":
    for each in SETTINGS:
        with tempfile.TemporaryDirectory() as scratch:
            queued, in_flight, wait = trial(Path(scratch), each)
        print(
            f"{each}: kept {queued} of {MESSAGES} queued and {in_flight} of 10 in flight; "
            f"median publish {wait * 1000:.2f} ms",
            flush=True,
        )
