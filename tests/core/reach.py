"""What a random history came to, so that a test can tell that its seeds try what they should."""

from graph.job.effects import SendCall
from tests.support.devices import Answered, Mark, Marked, completed_doses
from tests.support.devices.history import Does, addressee, is_mark
from tests.support.devices.rules import Devices

SITUATIONS = {
    "a takeover",
    "one name on two devices",
    "two devices of one kind",
    "a repeat",
    "a set point that follows",
    "a pause that switches something off",
    "a pause that keeps something on",
    "a pause command",
    "a resume command",
    "the equipment's hold with something on",
    "a sub-recipe's device",
    "a completed dose",
    "a completed dose in several spans",
    "a completed dose after a start that failed",
    "a proved pair with both devices used",
    "a refused command",
    "a command that is never answered",
    "a reply after the next command to its device",
    "a halt",
    "a stop handler",
    "a guard that trips",
    "a cancelled leg",
    "legs that leave together",
    "Skip",
    "SingleStep",
    "Advance",
    "completed",
    "stopped",
    "aborted",
}


def situations(shift, pairs):
    found = {*_at_the_devices(shift), *_in_the_chart(shift)}
    if pairs:
        found.add("a proved pair with both devices used")
    for dose in completed_doses(shift.plant.kinds, shift.seen):
        found.add("a completed dose")
        if len(dose.spans) > 1:
            found.add("a completed dose in several spans")
        if not all(span.on for span in dose.spans):
            found.add("a completed dose after a start that failed")
    return found & SITUATIONS


def _at_the_devices(shift):
    kinds, commands = shift.plant.kinds, shift.sent_by
    devices, latest, addressed, was_running = Devices(kinds), {}, {}, {}
    for entry in shift.seen:
        device, does = addressee(kinds, entry)
        if device:
            latest[device], addressed[entry.id] = entry, device
            yield from _command(entry, device, does, devices.running.get(device), commands)
        elif isinstance(entry, Answered):
            if entry.refused:
                yield "a refused command"
            if entry.id in addressed and latest[addressed[entry.id]].id != entry.id:
                yield "a reply after the next command to its device"
        elif isinstance(entry, Marked):
            yield from _mark(entry, devices.running, was_running)
        devices.see(entry)
        if not device or does is Does.START:
            was_running = dict(devices.running)
    if commands.keys() - {entry.id for entry in shift.seen if isinstance(entry, Answered)}:
        yield "a command that is never answered"
    used = [device.kind for device in latest]
    if len(used) > len(set(used)):
        yield "two devices of one kind"
    for name, own in shift.plant.names.items():
        if name in shift.plant.subs and set(own) & set(used):
            yield "a sub-recipe's device"
        elif len(set(own) & set(used)) > 1:
            yield "one name on two devices"


def _command(entry, device, does, running_since, commands):
    if does is Does.STOP and isinstance(commands[entry.id], SendCall):
        yield "a stop handler"
    elif does is Does.PAUSE:
        yield "a pause command"
    elif entry.type == device.kind.resume:
        yield "a resume command"
    elif does is Does.START and running_since:
        if commands[running_since.id].step != commands[entry.id].step:
            yield "a takeover"
        else:
            yield "a repeat" if running_since.data == entry.data else "a set point that follows"


def _mark(entry, running, was_running):
    if is_mark(entry, Mark.PAUSED):
        if running:
            yield "a pause that keeps something on"
        if any(each.kind.off_in_a_pause for each in was_running.keys() - running.keys()):
            yield "a pause that switches something off"
    elif is_mark(entry, Mark.SWITCHED_OFF) and running:
        yield "the equipment's hold with something on"
    elif is_mark(entry, Mark.HALTED):
        yield "a halt"


def _in_the_chart(shift):
    yield shift.outcome
    yield from (type(input).__name__ for _, _, input, _ in shift.diary)
    if any("is not safe" in str(note) for note in shift.notes("state")):
        yield "a guard that trips"
    joined = {note["step"] for note in shift.notes("joined")}
    for branch in shift.plant.main["branches"]:
        if branch["name"] in joined and "leave" in branch and len(branch["branches"]) > 1:
            yield "legs that leave together"
    if shift.notes("cancelled"):
        yield "a cancelled leg"
