"""When each qualifier switches its action on and off.

An action is on for as long as something holds it on: an active step, or a latch that outlives
the step. That is the whole of IEC 61131-3's action control, and this table is its only source.
"""

from dataclasses import dataclass
from enum import Enum, auto

from graph.chart.recipe import Qualifier


class On(Enum):
    ENTRY = auto()
    EXIT = auto()
    DELAY_IF_ACTIVE = auto()
    DELAY = auto()
    NEVER = auto()


class Holder(Enum):
    NOTHING = auto()
    STEP = auto()
    LATCH = auto()


@dataclass(frozen=True, slots=True)
class Rule:
    on: On
    held_by: Holder
    limited: bool = False

    @property
    def delayed(self) -> bool:
        return self.on in (On.DELAY, On.DELAY_IF_ACTIVE)


RULES: dict[Qualifier, Rule] = {
    Qualifier.N: Rule(On.ENTRY, Holder.STEP),
    Qualifier.P: Rule(On.ENTRY, Holder.NOTHING),
    Qualifier.P1: Rule(On.ENTRY, Holder.NOTHING),
    Qualifier.P0: Rule(On.EXIT, Holder.NOTHING),
    Qualifier.S: Rule(On.ENTRY, Holder.LATCH),
    Qualifier.R: Rule(On.NEVER, Holder.NOTHING),
    Qualifier.L: Rule(On.ENTRY, Holder.STEP, limited=True),
    Qualifier.D: Rule(On.DELAY_IF_ACTIVE, Holder.STEP),
    Qualifier.SD: Rule(On.DELAY, Holder.LATCH),
    Qualifier.DS: Rule(On.DELAY_IF_ACTIVE, Holder.LATCH),
    Qualifier.SL: Rule(On.ENTRY, Holder.LATCH, limited=True),
}
