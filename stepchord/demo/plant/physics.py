"""Two tanks on scales and one dosing pump, as their PLC runs them. There is no I/O and no clock.

The PLC has no interlock on the pump. It only notes when both tanks draw on it, so that the demo
can judge Stepchord by what reached the equipment.
"""

from dataclasses import dataclass, field

WATER_KG_PER_SECOND = 40.0
PUMP_KG_PER_SECOND = 7.0
OUTFLOW_KG_PER_SECOND = 70.0
IN_FLIGHT_KG = 0.1
"""What is still in the pipe when a feed is cut off."""
ROOM_CELSIUS = 20.0
STEAM_CELSIUS = 100.0
HEATING_SECONDS = 8.0
COOLING_SECONDS = 90.0
"""These two are time constants."""
STICKS_EVERY = 3
"""A worn steam valve sticks open in the first batch, and then in one of this many."""

SWITCHES = ("water", "dose", "stir", "heat", "outlet", "drain")
_STEP_SECONDS = 0.02
_OVERHEATED_BY = 3.0


@dataclass(slots=True)
class Tank:
    name: str
    worn: bool = False
    """Whether its steam valve sticks. Shutting the steam off after an overheat frees it."""
    kg: float = 0.0
    celsius: float = ROOM_CELSIUS
    cutoff: float = 0.0
    """The weight at which the PLC stops the water or the pump."""
    setpoint: float = 0.0
    on: set[str] = field(default_factory=set)
    _batches_until_stuck: int = 0

    def advance(self, seconds: float) -> None:
        if self.kg < self.cutoff + IN_FLIGHT_KG:
            if "water" in self.on:
                self._add(WATER_KG_PER_SECOND * seconds)
            if "dose" in self.on:
                self._add(PUMP_KG_PER_SECOND * seconds)
        if self.kg and self.on & {"outlet", "drain"}:
            self.kg = max(0.0, self.kg - OUTFLOW_KG_PER_SECOND * seconds)
            if not self.kg:
                self._batches_until_stuck -= 1
        self._heat_or_cool(seconds)

    def _add(self, kg: float) -> None:
        self.celsius = (self.celsius * self.kg + ROOM_CELSIUS * kg) / (self.kg + kg)
        self.kg += kg

    def _heat_or_cool(self, seconds: float) -> None:
        stuck = self.worn and self._batches_until_stuck <= 0
        if "heat" in self.on and (stuck or self.celsius < self.setpoint):
            self.celsius += (STEAM_CELSIUS - self.celsius) * seconds / HEATING_SECONDS
            return
        if stuck and self.setpoint and self.celsius > self.setpoint + _OVERHEATED_BY:
            self._batches_until_stuck = STICKS_EVERY
        self.celsius -= (self.celsius - ROOM_CELSIUS) * seconds / COOLING_SECONDS


class Process:
    """The whole plant. `pump_clashes` counts the times that both tanks drew on the pump."""

    def __init__(self) -> None:
        self.tanks = Tank("tank-1"), Tank("tank-2", worn=True)
        self.pump_clashes = 0

    def switch(self, tank: Tank, switch: str, on: bool) -> None:
        # The set is replaced, not changed, so that another thread may call `left_on`.
        tank.on = tank.on | {switch} if on else tank.on - {switch}
        if on and switch == "dose" and all("dose" in each.on for each in self.tanks):
            self.pump_clashes += 1

    def advance(self, seconds: float) -> None:
        """Let time pass in small steps, so that a feed is cut off as exactly at any speed."""
        while seconds > 0:
            for tank in self.tanks:
                tank.advance(min(seconds, _STEP_SECONDS))
            seconds -= _STEP_SECONDS

    def left_on(self) -> list[str]:
        return [f"{tank.name} {switch}" for tank in self.tanks for switch in sorted(tank.on)]
