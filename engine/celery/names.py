"""The names of our tasks and queues."""

STEP = "stepchord.step"
CONVERGE = "stepchord.converge"
CALL = "stepchord.call"
SWEEP = "stepchord.sweep"

SWEEP_QUEUE = "stepchord.sweep"
IDLE_QUEUE = "stepchord.idle"
"""Celery's default queue. A worker that reads it serves every station. We send nothing to it."""

NEW_STATION = "serve_station"
"""The remote control command that tells workers of a station."""


def station_queue(station: str) -> str:
    return f"station.{station}"
