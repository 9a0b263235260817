"""When a child that has died is started again."""

from collections.abc import Callable
from dataclasses import dataclass

from stepchord.processes.child import Child, StartError

FIRST_DELAY = 0.25
LONGEST_DELAY = 10.0
STEADY_SECONDS = 30.0


@dataclass(slots=True)
class Restarter:
    """Restarts one child, after a delay that doubles until the child has run steadily."""

    child: Child
    say: Callable[[str], None]
    started: float
    delay: float = FIRST_DELAY
    due: float | None = None

    def restart_if_due(self, now: float) -> None:
        if self.due is None and not self.child.running:
            self.child.kill()
            if now - self.started >= STEADY_SECONDS:
                self.delay = FIRST_DELAY
            self.say(f"{self.child.name} {self.child.ending()}; restarting in {self.delay:g} s")
            self.due = now + self.delay
            self.delay = min(2 * self.delay, LONGEST_DELAY)
        elif self.due is not None and now >= self.due:
            self.started, self.due = now, None
            try:
                self.child.spawn()
            except StartError as error:
                self.say(str(error))
