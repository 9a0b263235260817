"""A pause changes when things happen, but not what.

So with the pauses cut out of a history, each device runs at the same times and with the same set
points as in a history without any, and the same one-shot commands are sent. That is true only if
the equipment answers at once, and nothing in the recipe is a race.
"""

from collections import defaultdict

from tests.support.devices.history import Does, Mark, Sent, Violation, addressee, is_mark


def differences(kinds, plain, paused, ignoring=()):
    """Yield what differs. `ignoring` has the command types that a pause is meant to cause."""
    expected, seen = _timelines(kinds, plain, ignoring), _timelines(kinds, paused, ignoring)
    for subject in expected | seen:
        if expected.get(subject) != seen.get(subject):
            text = f"{subject}: {expected.get(subject)} without pauses, {seen.get(subject)} with"
            yield Violation("pause changed what", None, text)


def _timelines(kinds, history, ignoring):
    """For each device its changes, and for each other command type its uses."""
    settings, one_shots = defaultdict(dict), defaultdict(list)
    last_start = {}
    for at, entry in _without_pauses(history):
        device, does = addressee(kinds, entry)
        if does is Does.START:
            if entry.type != device.kind.resume:
                last_start[device] = entry.type
            settings[device][at] = (last_start.get(device), entry.data)
        elif does:
            settings[device][at] = "off"
        elif is_mark(entry, Mark.SWITCHED_OFF):
            for timeline in settings.values():
                timeline[at] = "off"
        elif isinstance(entry, Sent) and entry.type not in ignoring:
            one_shots[entry.type].append((at, entry.data))
    return {str(device): _changes(each) for device, each in settings.items()} | one_shots


def _without_pauses(history):
    """Yield each entry with its time on a clock that stands still in a pause."""
    cut, since = 0, None
    for entry in history:
        if is_mark(entry, Mark.PAUSED) and since is None:
            since = entry.at
        elif is_mark(entry, Mark.RESUMED) and since is not None:
            cut, since = cut + entry.at - since, None
        yield round((entry.at if since is None else since) - cut, 3), entry


def _changes(timeline):
    changes = []
    for at, setting in timeline.items():
        if setting != (changes[-1][1] if changes else "off"):
            changes.append((at, setting))
    return changes
