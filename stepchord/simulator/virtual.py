"""One job in virtual time. It uses the plant's own `advance`, with a list as its task queue."""

from collections import Counter

from graph.advance import advance
from graph.clock import Now
from graph.job.effects import Effect, LegFinished, SendStep
from graph.job.inputs import Begin, Converge, Input, Silence, Tick
from graph.job.run import Order, Run

_TASKS_PER_INSTANT = 1_000_000


class Spinning(Exception):
    """The chart goes round a loop in which no time passes."""


class VirtualJob:
    def __init__(self, order: Order, station: str = "station", epoch: int = 0) -> None:
        """`epoch` is the wall time at which virtual time starts."""
        self.run = Run("0" * 16, station, order, serial=1)
        self.time = 0
        """The virtual time, in milliseconds."""
        self.tasks: list[Begin | Converge] = []
        self.working = True
        """Whether a worker takes each task at once."""
        self.doubted_since: int | None = None
        """Set this to have the job in doubt, as after a gap in the heartbeat."""
        self._epoch = epoch
        self._legs_finished: Counter[str] = Counter()

    @property
    def now(self) -> Now:
        return Now(self.time, self._epoch + self.time)

    @property
    def next_deadline(self) -> int | None:
        agenda = self.run.agenda
        return min((at for at in (agenda.timer, agenda.timeout) if at is not None), default=None)

    def feed(self, input: Input) -> list[Effect]:
        """Apply an input, and then the tasks that follow from it.

        Returns the input's own effects.
        """
        effects = self.apply(input)
        if self.working:
            self.work()
        return effects

    def work(self) -> None:
        for _ in range(_TASKS_PER_INSTANT):
            if not self.tasks:
                return
            self.apply(self.tasks.pop(0))
        raise Spinning(f"{_TASKS_PER_INSTANT} steps ran in one instant, at {self.time / 1000} s")

    def pass_time(self, until: int) -> None:
        """Let the clock run to a time, meeting each deadline up to and including it."""
        while (deadline := self.next_deadline) is not None and deadline <= until:
            self.time = max(self.time, deadline)
            self.feed(Tick() if deadline == self.run.agenda.timer else Silence(self.time))
        self.time = until

    def apply(self, input: Input) -> list[Effect]:
        """The one place where the run changes, for a subclass to watch."""
        self.run, effects = advance(self.run, input, self.now, self.doubted_since)
        for effect in effects:
            if isinstance(effect, SendStep):
                self.tasks.append(Begin(effect.visit))
            elif isinstance(effect, LegFinished):
                fork = effect.leg.fork
                self._legs_finished[fork.id] += 1
                if self._legs_finished[fork.id] == fork.legs:
                    del self._legs_finished[fork.id]
                    self.tasks.append(Converge(fork.id))
        return effects
