"""How long after a process was started again MQTT showed work that needs it."""

from bisect import bisect_right
from collections import defaultdict
from math import inf

_SIGNS = {
    "mes": ("answer",),
    "publisher": ("index",),
    "equipment": ("step",),
    "worker": ("step",),
    "beat": ("timer",),
    "redis": ("answer", "index", "step"),
    "replica": (),
    "sentinel": (),
    "broker": ("answer", "index", "step"),
}


def resumptions(story):
    """(seconds, the `back` entry) for each restart that work followed.

    The process's own start-up counts. Time in which another was dead or starting does not.
    """
    signs = defaultdict(list)
    for entry in story.fresh:
        if sign := _sign(entry):
            signs[sign].append(entry)
    outages = _outages(story.entries)
    for back in (entry for entry in story.entries if entry.kind == "back"):
        firsts = [_first(signs[sign], back) for sign in _SIGNS[back.data["role"]]]
        if shown := [at for at in firsts if at]:
            end = max(shown)
            later = ((max(a, back.at), min(b, end)) for a, b, own in outages if own is not back)
            yield end - back.at - _covered(later), back


def _sign(entry):
    if entry.place == "equipment/commands":
        if entry.type == "rinse.off":
            return "timer"
        return "" if entry.type.endswith(".off") else "step"
    return {"jobs/responses": "answer", "jobs/state-index": "index"}.get(entry.place)


def _first(signs, back):
    stations = back.data["stations"]
    later = signs[bisect_right(signs, back.at, key=lambda entry: entry.at) :]
    return next((each.at for each in later if not stations or each.station in stations), None)


def _outages(entries):
    """(killed, ready again, the `back` entry) of each kill."""
    outages, latest = [], {}
    for entry in entries:
        if entry.kind == "killed":
            latest[entry.topic] = [entry.at, entry.at, None]
            outages.append(latest[entry.topic])
        elif entry.kind == "back":
            latest[entry.topic][1:] = entry.at, entry
        elif entry.kind == "ready" and entry.topic in latest:
            latest[entry.topic][1] = entry.at
    return outages


def _covered(spans):
    total, reached = 0, -inf
    for start, end in sorted(spans):
        total += max(0, end - max(start, reached))
        reached = max(reached, end)
    return total
