"""The names of our tasks and queues."""

STEP = "stepchord.step"
CONVERGE = "stepchord.converge"
CALL = "stepchord.call"
SWEEP = "stepchord.sweep"

SWEEP_QUEUE = "stepchord.sweep"
IDLE_QUEUE = "stepchord.idle"
"""The queue that a worker reads until it knows of a station. Nothing is sent to it."""

NEW_STATION = "serve_station"
"""The remote control command that tells workers of a station."""


def station_queue(station: str) -> str:
    return f"station.{station}"
