"""What may be on, and when. Each rule yields its violations.

A device may be on from when a start is sent until a stop that was sent later is answered. The
equipment obeys commands in the order sent, but its replies come in any order, or never.
"""

from tests.support.devices.history import Answered, Does, Mark, Violation, addressee, is_mark


class Devices:
    """What is on after each entry of a history."""

    def __init__(self, kinds):
        self._kinds = kinds
        self.on = {}
        """Each device that may be on, with the ids of the stops sent since its last start."""
        self.running = {}
        """Those that have been told neither to stop nor to pause, each with its last start."""

    def see(self, entry):
        """Return the device that the entry starts, if it starts one."""
        device, does = addressee(self._kinds, entry)
        if does is Does.START:
            self.on[device], self.running[device] = set(), entry
            return device
        self.running.pop(device, None)
        if does is Does.STOP and device in self.on:
            self.on[device].add(entry.id)
        elif isinstance(entry, Answered) and not entry.refused:
            self.on = {each: stops for each, stops in self.on.items() if entry.id not in stops}
        return None


def nothing_is_on_at_rest(kinds, history):
    """The only excuse is a stop that was refused or never answered, at a station that halted.

    Equipment that switched itself off still needs its stop: a start may have been on its way.
    """
    devices, halted, at_rest = Devices(kinds), False, False
    for entry in history:
        started = devices.see(entry)
        halted = halted or is_mark(entry, Mark.HALTED)
        if started and at_rest:
            yield Violation("at rest", started, f"{started} was started at rest, at {entry.at}")
        if is_mark(entry, Mark.AT_REST):
            at_rest = True
            for device, stops in devices.on.items():
                if not (stops and halted) and not device.kind.may_be_left_on:
                    why = "did not confirm its stop, with no halt" if stops else "got no stop"
                    yield Violation("at rest", device, f"{device} was left on: it {why}")


def pairs_are_apart(kinds, history, pairs):
    devices = Devices(kinds)
    for entry in history:
        if started := devices.see(entry):
            apart = [b for pair in pairs for a, b in (pair, pair[::-1]) if started.kind in a]
            for other in devices.on:
                if any(other.kind in group for group in apart):
                    text = f"{started} was started at {entry.at}, while {other} was on"
                    yield Violation("proved pair", started, text)


def nothing_is_on_in_a_pause(kinds, history):
    """What is to be off in a pause is told so as the pause begins, and nothing starts in it."""
    devices, paused = Devices(kinds), False
    for entry in history:
        if (started := devices.see(entry)) and paused:
            yield Violation("pause", started, f"{started} was started in a pause, at {entry.at}")
        if is_mark(entry, Mark.RESUMED):
            paused = False
        elif is_mark(entry, Mark.PAUSED):
            paused = True
            for device in devices.running:
                if device.kind.off_in_a_pause:
                    text = f"{device} stayed on in the pause that began at {entry.at}"
                    yield Violation("pause", device, text)
