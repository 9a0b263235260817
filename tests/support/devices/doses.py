"""Whether a dose that the recipe says was given had its time, measured from command to command.

The recipe sends an announcement before each dose, and a receipt after one that it counts as given.
In between, the dose is given in spans. Each runs from a start to the device's next command, or to
when the equipment switched itself off. What became of its start decides how a span counts:

    answered in time, and before the span's end     towards too little, and towards too much
    answered later, so the job had to doubt it      only towards too little
    refused, or never answered                      not at all
"""

from dataclasses import dataclass, field

from tests.support.devices.history import (
    Answered,
    Device,
    Does,
    Mark,
    Sent,
    Violation,
    addressee,
    is_mark,
)


@dataclass
class _Span:
    start: Sent
    on: bool
    """Whether the equipment obeyed its start, or was on already."""
    end: float | None = None
    relied_on: bool = False


@dataclass
class Dose:
    device: Device
    spans: list[_Span] = field(default_factory=list)
    excused: bool = False
    """Whether an operator overruled it, or it ended before the job heard that it had been off."""
    wanted: float = 0

    @property
    def given(self):
        return _seconds(span for span in self.spans if span.on)

    @property
    def relied_on(self):
        return _seconds(span for span in self.spans if span.relied_on)

    def see(self, entry, obeyed):
        does = addressee([self.device.kind], entry)[1]
        running = self.spans[-1] if self.spans and self.spans[-1].end is None else None
        if does and running:
            running.end = entry.at
        if does is Does.START:
            self.spans.append(_Span(entry, on=entry.id in obeyed or bool(running and running.on)))
        elif running and isinstance(entry, Answered) and entry.id == running.start.id:
            in_time = round(entry.at - running.start.at, 3) < self.device.kind.timeout
            running.relied_on = in_time and not entry.refused
        elif is_mark(entry, Mark.OVERRULED):
            self.excused = True
        elif is_mark(entry, Mark.SWITCHED_OFF):
            since = round(entry.at - entry.seconds_ago, 3)
            cut = [span for span in self.spans if span.end is None or span.end > since]
            self.excused |= bool(cut) and not running
            self.end(cut, since)

    @staticmethod
    def end(spans, at):
        for span in spans:
            span.end = max(at, span.start.at)


def completed_doses(kinds, history):
    """Yield each dose that has a receipt, unless it is excused."""
    obeyed = {each.id for each in history if isinstance(each, Answered) and not each.refused}
    for kind in (each for each in kinds if each.receipt):
        dose = None
        for entry in history:
            type = entry.type if isinstance(entry, Sent) else None
            if type == kind.announcement:
                dose = Dose(Device(kind, ()))
            elif dose and type == kind.receipt:
                dose.wanted = entry.data["seconds"]
                dose.end([span for span in dose.spans if span.end is None], entry.at)
                if not dose.excused:
                    yield dose
                dose = None
            elif dose:
                dose.see(entry, obeyed)


def doses_are_whole(kinds, history):
    for dose in completed_doses(kinds, history):
        for rule, broken, had in (
            ("short dose", dose.given < dose.wanted, dose.given),
            ("long dose", dose.relied_on > dose.wanted, dose.relied_on),
        ):
            if broken:
                yield Violation(rule, dose.device, f"{dose.device} had {had} s of {dose.wanted} s")


def _seconds(spans):
    return round(sum(span.end - span.start.at for span in spans), 3)
