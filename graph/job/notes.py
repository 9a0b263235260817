"""What a job's journal can say: one class for each kind of note.

A note is stored as its `kind` and its `details`, which are its fields under their stored names.
So a field may be added with a default, but a kind or a stored name never changes.

These fields mean the same in every note:

- `step` is the name of a step or a branch, after the label of its sub-recipe: `dose/Fill`. For an
  action of a hook, the hook's name stands in place of the step's.
- `label` is that label alone: `dose/`, or empty for the job's own chart.
- `sub_recipe` is the id of the sub-recipe's scope, or empty for the job's own chart. A label is
  not enough to tell which is meant, because a sub-recipe has the same one each time it runs.
- `by` is whoever asked: an operator's name, or the source of an MES's call.
"""

from typing import Any, ClassVar, get_args

from msgspec import Struct, field, structs

from graph.chart.recipe import Interaction, Trip
from graph.chart.routes import Kind
from graph.job.attempt import Purpose, Status
from graph.job.lifecycle import Method, State
from graph.job.material import Material
from graph.job.visit import Ending

# The job and its charts


class StateReached(Struct, frozen=True):
    kind: ClassVar[str] = "state"
    state: State
    reason: str


class ChartStarted(Struct, frozen=True):
    kind: ClassVar[str] = "chart"
    label: str = field(name="scope")
    scope: str = field(name="id")
    work_master: str


class ChartEnding(Struct, frozen=True):
    """A chart has reached its end or was told to stop, and is switching everything off."""

    kind: ClassVar[str] = "ending"
    label: str = field(name="scope")


class SubRecipeEnded(Struct, frozen=True):
    kind: ClassVar[str] = "returned"
    label: str = field(name="scope")
    scope: str = field(name="id")
    work_master: str


# Flow


class PlaceEntered(Struct, frozen=True):
    """Flow has arrived at a step or a branch. A step has yet to be started by a worker."""

    kind: ClassVar[str] = "entered"
    visit: str
    step: str
    place: Kind
    sub_recipe: str = field(name="sub")


class StepStarted(Struct, frozen=True):
    kind: ClassVar[str] = "started"
    visit: str
    step: str
    sub_recipe: str = field(name="sub")


class TransitionFired(Struct, frozen=True):
    kind: ClassVar[str] = "fired"
    step: str
    transition: int | None
    """Its index in the recipe, or None for one that the structure of a branch implies."""
    sub_recipe: str = field(name="sub")
    values: dict[str, Any] | None = None
    """What its condition read, if it read anything."""


class PlaceLeft(Struct, frozen=True):
    kind: ClassVar[str] = "left"
    visit: str
    step: str
    place: Kind
    ending: Ending
    sub_recipe: str = field(name="sub")


class LegsJoined(Struct, frozen=True):
    kind: ClassVar[str] = "joined"
    visit: str
    step: str


class LegsCancelled(Struct, frozen=True):
    kind: ClassVar[str] = "cancelled"
    visit: str
    step: str


# Actions and events


class AttemptNote(Struct, frozen=True):
    """The fields that every note about an attempt begins with."""

    attempt: str = field(name="id")
    step: str
    action: str
    sub_recipe: str = field(name="sub")
    purpose: Purpose


class AttemptStarted(AttemptNote, frozen=True):
    kind: ClassVar[str] = "action"
    interaction: Interaction
    type: str
    """The type of the command or of the awaited event, or the name of a stop's handler."""
    data: Any
    message: str = ""
    """What a prompt showed, if its message has values in it."""


class AttemptFailed(AttemptNote, frozen=True):
    """An attempt met an error or a timeout. Its action may yet be tried again."""

    kind: ClassVar[str] = "fault"
    status: Status
    reason: str
    data: Any


class AttemptEnded(AttemptNote, frozen=True):
    kind: ClassVar[str] = "result"
    status: Status
    data: Any


class OutputSwitchedOff(Struct, frozen=True):
    kind: ClassVar[str] = "off"
    step: str
    action: str


class FurtherEventTaken(Struct, frozen=True):
    """A step that was done, and waited for a transition, got another event for a pull action."""

    kind: ClassVar[str] = "event"
    step: str
    action: str
    data: Any
    error: str


class MaterialRecorded(Struct, frozen=True):
    kind: ClassVar[str] = "material"
    step: str
    action: str
    material: Material


class ResourcesGivenUp(Struct, frozen=True):
    kind: ClassVar[str] = "given_up"
    resources: tuple[str, ...] | str
    """Text, if the list was too long to be stored whole."""


class EarlyEventKept(Struct, frozen=True):
    kind: ClassVar[str] = "held"
    type: str
    data: Any


# Guards, and the equipment's hold


class GuardTripped(Struct, frozen=True):
    kind: ClassVar[str] = "tripped"
    guard: str
    """Its name, after the label of its sub-recipe."""
    on_trip: Trip
    message: str


class GuardCleared(Struct, frozen=True):
    kind: ClassVar[str] = "cleared"
    guard: str


class HeldByEquipment(Struct, frozen=True):
    kind: ClassVar[str] = "equipment_hold"
    reason: str
    outputs_off: bool
    off_seconds: float


# Variables


class VariablesSet(Struct, frozen=True):
    kind: ClassVar[str] = "set"
    label: str = field(name="scope")
    values: dict[str, Any]
    sub_recipe: str = field(name="sub")


class VariablesUnset(Struct, frozen=True):
    kind: ClassVar[str] = "unset"
    label: str = field(name="scope")
    names: tuple[str, ...] | str
    """Text, if the list was too long to be stored whole."""
    sub_recipe: str = field(name="sub")


# What the MES and operators do


class MethodCalled(Struct, frozen=True):
    kind: ClassVar[str] = "call"
    method: Method
    by: str
    comment: str


class PromptAnswered(Struct, frozen=True):
    kind: ClassVar[str] = "answered"
    action: str
    values: dict[str, Any]
    by: str


class VariableOverridden(Struct, frozen=True):
    """An operator set a variable. If that changed its value, a `VariablesSet` follows."""

    kind: ClassVar[str] = "variable"
    label: str = field(name="scope")
    name: str
    values: dict[str, Any]
    by: str
    reason: str = ""


class ActionSkipped(Struct, frozen=True):
    kind: ClassVar[str] = "skipped"
    action: str
    by: str
    reason: str = ""


class TaskRevoked(Struct, frozen=True):
    kind: ClassVar[str] = "revoked"
    step: str
    by: str


class Commissioned(Struct, frozen=True):
    """An operator changed the breakpoints or the step to begin at. It has both as they now are."""

    kind: ClassVar[str] = "commission"
    breakpoints: tuple[str, ...] | str
    """Text, if the list was too long to be stored whole."""
    begin_at: str
    by: str


class SingleStepped(Struct, frozen=True):
    kind: ClassVar[str] = "single_step"
    by: str


class StepAdvanced(Struct, frozen=True):
    kind: ClassVar[str] = "advanced"
    step: str
    to: str
    """The transition's target, or empty text for the end of a leg or of the chart."""
    reason: str
    by: str


# Notes that no rule writes


class InputRefused(Struct, frozen=True):
    """Only in the simulator's timeline. In a plant, a refused input leaves the job as it was."""

    kind: ClassVar[str] = "refused"
    reason: str


class UnknownNote(Struct, frozen=True):
    """A stored note that fits none of these classes. It is shown as it was stored."""

    kind: str
    details: dict[str, Any]


Act = (
    MethodCalled
    | PromptAnswered
    | VariableOverridden
    | ActionSkipped
    | TaskRevoked
    | Commissioned
    | SingleStepped
    | StepAdvanced
)
FlowNote = PlaceEntered | StepStarted | TransitionFired | PlaceLeft | LegsJoined | LegsCancelled
ActionNote = (
    AttemptStarted
    | AttemptFailed
    | AttemptEnded
    | OutputSwitchedOff
    | FurtherEventTaken
    | MaterialRecorded
)
ChartNote = ChartStarted | ChartEnding | SubRecipeEnded
GuardNote = GuardTripped | GuardCleared | HeldByEquipment
VariablesNote = VariablesSet | VariablesUnset
Note = (
    StateReached
    | ChartNote
    | FlowNote
    | ActionNote
    | ResourcesGivenUp
    | EarlyEventKept
    | GuardNote
    | VariablesNote
    | Act
    | InputRefused
    | UnknownNote
)

KINDS: dict[str, type[Note]] = {
    each.kind: each for each in get_args(Note) if each is not UnknownNote
}


class JournalEntry(Struct, frozen=True):
    """A note with its place in the job's journal."""

    number: int
    at: int
    """Wall time."""
    note: Note
    shortened: bool = False
    """Whether the note was too large to be stored whole, so that its long values are cut."""


def step_of(note: Note) -> str:
    """The step or branch that a note is about, or empty text if it is about none."""
    return note.step if isinstance(note, FlowNote | ActionNote | TaskRevoked | StepAdvanced) else ""


def details_of(note: Note) -> dict[str, Any]:
    """A note's fields under their stored names, without those that are None or empty text."""
    if isinstance(note, UnknownNote):
        return note.details
    fields = zip(note.__struct_encode_fields__, structs.astuple(note), strict=True)
    return {name: value for name, value in fields if value not in (None, "")}
