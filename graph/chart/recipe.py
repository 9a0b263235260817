"""A recipe as its author wrote it, with every default filled in.

These classes are also the stored form of a recipe: a field may be added with a default, but
never renamed. Such a field is marked `ADDED`, so that a recipe which does not use it keeps its
digest. Lists keep the author's order, so an index here is an index in the JSON path.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

ALWAYS = "always"
STOP_TIMEOUT_SECONDS = 30
ADDED = {"added": True}
"""The metadata of a field that the first stored format did not have."""

Seconds = float | str
"""A number of seconds, or a `${...}` that is worked out when its action or step starts."""


class Qualifier(StrEnum):
    N = "N"
    P = "P"
    P1 = "P1"
    P0 = "P0"
    S = "S"
    R = "R"
    L = "L"
    D = "D"
    SD = "SD"
    DS = "DS"
    SL = "SL"


class Interaction(StrEnum):
    PUSH_COMMAND = "push_command"
    PULL_EVENT = "pull_event"
    ASSIGN = "assign"
    FLAG = "flag"
    CALL = "call"
    PROMPT = "prompt"
    RECIPE = "recipe"
    MATERIAL = "material"
    ACQUIRE = "acquire"


BY_CLOCK = (Interaction.CALL, Interaction.PROMPT, Interaction.ACQUIRE)
"""The interactions that wait for no equipment, and so time out by the clock alone."""


class Policy(StrEnum):
    """What follows a timeout or an error once the retries are used up."""

    ABORT = "abort"
    CONTINUE = "continue"
    HOLD = "hold"


class Mode(StrEnum):
    """Whether a step waits for its sub-recipe, or stops it on leaving."""

    BLOCK = "block"
    CANCEL = "cancel"


class BranchType(StrEnum):
    SIMULTANEOUS = "simultaneous"
    SELECTION = "selection"


class Leave(StrEnum):
    """When the last step of a simultaneous leg is left: by itself, or with the others."""

    EACH = "each"
    TOGETHER = "together"


class WhilePaused(StrEnum):
    KEEP = "keep"
    STOP = "stop"


class Trip(StrEnum):
    """What a guard does to the job when it trips."""

    HOLD = "hold"
    STOP = "stop"
    ABORT = "abort"


class Hook(StrEnum):
    START = "on_start"
    STOP = "on_stop"
    ABORT = "on_abort"
    PAUSE = "on_pause"
    RESUME = "on_resume"


class FieldType(StrEnum):
    STRING = "string"
    NUMBER = "number"
    INTEGER = "integer"
    BOOLEAN = "boolean"


@dataclass(frozen=True, slots=True)
class Parameter:
    """A value that the recipe takes from its Work Master, its job order or its parent."""

    name: str
    default: Any = None
    required: bool = False
    min: float | None = None
    max: float | None = None
    unit: str = ""
    key: bool = False
    type: FieldType | None = field(default=None, metadata=ADDED)
    choices: tuple[Any, ...] = field(default=(), metadata=ADDED)
    locked: bool = field(default=False, metadata=ADDED)
    """Whether only the recipe and its Work Master may give it a value."""
    computed: str = field(default="", metadata=ADDED)
    """An expression over other parameters that gives its value."""


@dataclass(frozen=True, slots=True)
class DeclaredSignal:
    """What a good reading of a signal looks like. While its last is not good, it is unknown."""

    name: str
    type: FieldType | None = None
    unit: str = ""
    min: float | None = None
    max: float | None = None
    max_age_seconds: float = 0
    """How long a reading is trusted. 0 means for ever."""


@dataclass(frozen=True, slots=True)
class PromptField:
    """A value that a prompt asks of an operator."""

    name: str
    type: FieldType = FieldType.STRING
    required: bool = True
    min: float | None = None
    max: float | None = None
    unit: str = ""
    choices: tuple[Any, ...] = ()


@dataclass(frozen=True, slots=True)
class Assertion:
    condition: str
    flag: str = ""


@dataclass(frozen=True, slots=True)
class Step:
    name: str
    initial: bool = False
    timeout_seconds: Seconds = 0
    assertions: tuple[Assertion, ...] = ()
    description: str = ""


@dataclass(frozen=True, slots=True)
class Transition:
    source: str
    target: str
    condition: str = ALWAYS
    priority: int = 0


@dataclass(frozen=True, slots=True)
class Branch:
    name: str
    type: BranchType
    legs: tuple[tuple[str, ...], ...]
    cancel_condition: str = ""
    leave: Leave = field(default=Leave.EACH, metadata=ADDED)


@dataclass(frozen=True, slots=True)
class Guard:
    """A condition that must stay true while the chart runs."""

    name: str
    condition: str
    on_trip: Trip = Trip.HOLD
    steps: tuple[str, ...] = ()
    """The steps and branches in which it is watched. If there are none, it is watched in all."""
    message: str = ""
    grace_seconds: float = 0


@dataclass(frozen=True, slots=True)
class Action:
    """An action of a step or of a hook. A hook's has no `step`. A time of 0 seconds means none."""

    name: str
    step: str = ""
    qualifier: Qualifier = Qualifier.N
    interaction: Interaction = Interaction.PUSH_COMMAND
    cloudevent_type: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    timeout_seconds: Seconds = 0
    duration_seconds: Seconds | None = None
    every_seconds: Seconds = 0
    stop_type: str = ""
    stop_timeout_seconds: Seconds = STOP_TIMEOUT_SECONDS
    retries: int = 0
    on_timeout: Policy = Policy.ABORT
    on_error: Policy = Policy.ABORT
    fresh: bool = False
    handler: str = ""
    message: str = ""
    fields: tuple[PromptField, ...] = ()
    work_master: str = ""
    mode: Mode = Mode.BLOCK
    returns: dict[str, str] = field(default_factory=dict)
    """For each variable of this chart, the sub-recipe's variable that it is set from."""
    identity: tuple[str, ...] | None = field(default=None, metadata=ADDED)
    """The parameters that say which equipment is meant, or None if the author has not said."""
    while_paused: WhilePaused | None = field(default=None, metadata=ADDED)
    """None if the author has not said. See `stops_in_a_pause` for what then applies."""
    pause_type: str = field(default="", metadata=ADDED)
    resume_type: str = field(default="", metadata=ADDED)
    follow: bool = field(default=False, metadata=ADDED)
    stop_handler: str = field(default="", metadata=ADDED)
    resource: tuple[str, ...] = field(default=(), metadata=ADDED)
    """The shared equipment that an `acquire` needs. A name may be a `${...}`."""
    any_of: bool = field(default=False, metadata=ADDED)
    """Whether the first free one of them will do."""

    @property
    def duration(self) -> Seconds:
        """The delay or limit of a timed qualifier."""
        return self.timeout_seconds if self.duration_seconds is None else self.duration_seconds

    @property
    def acquires(self) -> bool:
        return self.interaction is Interaction.ACQUIRE and self.qualifier is not Qualifier.R

    @property
    def stops_in_a_pause(self) -> bool:
        return self.while_paused is WhilePaused.STOP or bool(self.pause_type or self.resume_type)


@dataclass(frozen=True, slots=True)
class Recipe:
    steps: tuple[Step, ...]
    transitions: tuple[Transition, ...] = ()
    actions: tuple[Action, ...] = ()
    branches: tuple[Branch, ...] = ()
    variables: dict[str, Any] = field(default_factory=dict)
    parameters: tuple[Parameter, ...] = ()
    conditions: dict[str, str] = field(default_factory=dict)
    hooks: dict[Hook, tuple[Action, ...]] = field(default_factory=dict)
    never: tuple[tuple[str, str], ...] = ()
    """Pairs of actions that must not be on together. `stepchord check` tries to prove them."""
    description: str = ""
    guards: tuple[Guard, ...] = field(default=(), metadata=ADDED)
    signals: tuple[DeclaredSignal, ...] | None = field(default=None, metadata=ADDED)
    """None if the author has not said which signals the recipe reads."""
