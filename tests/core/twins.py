"""Two runs of one recipe with the same signals at the same running times. One is often paused."""

from graph.job import inputs
from tests.core.shifts import PAUSED, Watched
from tests.support.devices import differences

_BEAT = 500
"""Signals come this many milliseconds apart, half-way between the moments of most timers."""
_MOST_BEATS = 600


class Twin(Watched):
    """The equipment and the workers take no time, but a pause may come between any two inputs."""

    def play(self, signals, pauses):
        """`signals` is a source of chance that is seeded alike for both twins."""
        self.pauses = pauses
        self.run_for(_BEAT // 2)
        for _ in range(_MOST_BEATS):
            if self.run.open:
                values = {"zone": [1, 2], "level": [10, 20], "a": [True, False], "b": [True, False]}
                name = signals.choice([*values, "a", "b"])
                self.apply(inputs.Signal({name: signals.choice(values[name])}))
                self.run_for(_BEAT)

    def run_for(self, left):
        self.settle()
        while left:
            due = left if self.next_deadline is None else self.next_deadline - self.time
            span = min(left, due, self.random.choice([left, 130]))
            self.pass_time(self.time + span)
            left -= span
            self.settle()

    def settle(self):
        while True:
            if self.state in PAUSED:
                self.sit_out_the_pause()
            elif self.state == "running" and self.random.random() < self.pauses:
                self.pause()
            elif self.unanswered:
                self.respond(self.unanswered.pop(0))
            elif self.tasks:
                self.apply(self.tasks.pop(0))
            else:
                return

    def pause(self):
        if self.plant.released or self.random.random() < 0.7:
            self.call("Pause")
        else:
            self.apply(inputs.EquipmentHold("emergency stop"))

    def sit_out_the_pause(self):
        """Replies come during the pause, unless it is short enough for them to come after it."""
        if self.random.random() < 0.7:
            end = self.time + self.random.choice([700, 5_000, 3_600_000])
            while self.unanswered or self.time < end:
                if self.unanswered:
                    self.respond(self.unanswered.pop(0))
                else:
                    self.pass_time(min(end, self.next_deadline or end))
        if self.state in PAUSED:
            self.apply(inputs.SingleStep()) if self.random.random() < 0.1 else self.call("Resume")


def compared(plain, paused):
    assert plain.outcome == paused.outcome
    assert plain.outcome in ("completed", None)  # A long recipe may outlast the signals.
    hooks = ("on_pause", "on_resume")
    return list(differences(plain.plant.kinds, plain.seen, paused.seen, ignoring=hooks))
