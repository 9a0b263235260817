"""When each qualifier switches its action on and off.

An action is on for as long as something keeps it on: an active step, or a latch that outlives the
step. That is the whole of IEC 61131-3's action control, and this table is its only source.
"""

from dataclasses import dataclass
from enum import Enum, auto

from graph.chart.recipe import Qualifier


class On(Enum):
    """When an action starts."""

    ENTRY = auto()
    EXIT = auto()
    DELAY_IF_ACTIVE = auto()
    DELAY = auto()
    NEVER = auto()


class KeptOnBy(Enum):
    """What keeps an action on once it has started."""

    NOTHING = auto()
    STEP = auto()
    LATCH = auto()


@dataclass(frozen=True, slots=True)
class Rule:
    on: On
    kept_on_by: KeptOnBy
    limited: bool = False
    """Whether it also goes off when its duration is over."""

    @property
    def stays_on(self) -> bool:
        """False for a pulse, which runs once and is never on, and for an R."""
        return self.kept_on_by is not KeptOnBy.NOTHING

    @property
    def delayed(self) -> bool:
        return self.on in (On.DELAY, On.DELAY_IF_ACTIVE)


RULES: dict[Qualifier, Rule] = {
    Qualifier.N: Rule(On.ENTRY, KeptOnBy.STEP),
    Qualifier.P: Rule(On.ENTRY, KeptOnBy.NOTHING),
    Qualifier.P1: Rule(On.ENTRY, KeptOnBy.NOTHING),
    Qualifier.P0: Rule(On.EXIT, KeptOnBy.NOTHING),
    Qualifier.S: Rule(On.ENTRY, KeptOnBy.LATCH),
    Qualifier.R: Rule(On.NEVER, KeptOnBy.NOTHING),
    Qualifier.L: Rule(On.ENTRY, KeptOnBy.STEP, limited=True),
    Qualifier.D: Rule(On.DELAY_IF_ACTIVE, KeptOnBy.STEP),
    Qualifier.SD: Rule(On.DELAY, KeptOnBy.LATCH),
    Qualifier.DS: Rule(On.DELAY_IF_ACTIVE, KeptOnBy.LATCH),
    Qualifier.SL: Rule(On.ENTRY, KeptOnBy.LATCH, limited=True),
}
