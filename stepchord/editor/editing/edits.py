"""The edits that can be made to a recipe. As JSON, each is an object whose `op` names its kind.

A path is a list of keys and indexes, with the keys as the JSON Schema spells them. In a chart edit,
`at` is the path of the selected element: `["steps", 2]`, `["transitions", 0]` or `["branches", 1]`.
A new step or branch that is given no name gets a free one, such as `Step3`.
"""

from typing import Any, Literal

from msgspec import Struct

Path = tuple[str | int, ...]


class EditRefused(Exception):
    """An edit cannot be made. The text is a sentence for the recipe's author."""


class Edited(Struct, frozen=True):
    """The outcome of an edit."""

    text: str
    selected: Path = ()
    """The element to select next, such as `("steps", 3)`. The empty path is the recipe itself."""
    remarks: tuple[str, ...] = ()
    """Sentences about what the author must still see to, such as a name that other files use."""


class _Edit(Struct, frozen=True, tag_field="op", forbid_unknown_fields=True):
    pass


class Set(_Edit, frozen=True, tag="set"):
    """Give `path` this value, and make the maps and lists that are missing on the way to it.

    An index may be one past the end of its list. No reference follows a name that is set in this
    way; use `Rename` for that. Setting a step's `initial` to true takes it from the other steps.
    """

    path: Path
    value: Any


class Remove(_Edit, frozen=True, tag="remove"):
    """Remove a key or a list's item, and nothing else. A key that is not there is no fault."""

    path: Path


class Insert(_Edit, frozen=True, tag="insert"):
    """Put `value` into the list at `path`, before `index`. A missing list is made.

    Without an index it goes last, except that an action goes beside the other actions of its step.
    """

    path: Path
    value: Any
    index: int | None = None


class Move(_Edit, frozen=True, tag="move"):
    """Move the list's item at `path` so that its index becomes `to`."""

    path: Path
    to: int


class RenameKey(_Edit, frozen=True, tag="rename_key"):
    """Change the last key of `path` to `key`, in a map such as an action's `parameters`.

    No reference follows; use `Rename` for a variable or a named condition.
    """

    path: Path
    key: str


class AddStep(_Edit, frozen=True, tag="add_step"):
    """Add a step after the selected element, and select it.

    A transition keeps its condition and leads to the new step, and that leads to the old target.
    After a step or a branch with several ways out, it goes on the first that does not loop back.
    """

    at: Path
    name: str = ""


class AddBranch(_Edit, frozen=True, tag="add_branch"):
    """Add a branch where `AddStep` would add a step, and select it.

    It has one leg with one new step for each name in `steps`. In a selection, each leg but the last
    gets a transition with the condition FALSE, for the author to fill in. The last is the fallback.
    """

    at: Path
    type: Literal["simultaneous", "selection"]
    name: str = ""
    steps: tuple[str, ...] = ("", "")


class AddLeg(_Edit, frozen=True, tag="add_leg"):
    """Add a leg with one new step to the selected branch, and select the step.

    If a step is selected, the branch is the one around it. In a selection, the leg gets a
    transition with the condition FALSE, for the author to fill in.
    """

    at: Path
    name: str = ""


class AddTransition(_Edit, frozen=True, tag="add_transition"):
    """Add a transition from the selected step or branch to the one named `target`, and select it.

    If a transition is selected, the new one has the same source. It is tried before any way out
    that is always taken. Without a `condition` it gets FALSE if there is another way out, so that
    the chart runs as before until the author fills it in. A transition that a leg implied is only
    written out. If the source ended a leg, or ended the chart and now loops back, a new last step
    is added for flow to end in.
    """

    at: Path
    target: str
    condition: str = ""


class LoopBack(_Edit, frozen=True, tag="loop_back"):
    """Like `AddTransition`, but `target` must be the selected element or lead to it."""

    at: Path
    target: str
    condition: str = ""


class Rename(_Edit, frozen=True, tag="rename"):
    """Rename the element at `at`, and every reference to it. A name that is in use is refused.

    `at` is a step, a branch, an action (also of a hook), a prompt's field, a parameter, a signal or
    a guard, or else `["variables", name]` or `["conditions", name]`. A variable need not be listed
    in `variables`. All actions of one name are renamed together.
    """

    at: Path
    name: str


class Delete(_Edit, frozen=True, tag="delete"):
    """Delete the element at `at`, and keep the chart whole. What stood before it is selected.

    A step's actions go with it, and what led to it leads to what followed it. A branch goes with
    all that is in its legs. A branch that is left with one leg, or none, is dissolved. Deleting a
    step or a branch is refused if a chart without errors would then have one.

    A transition is only removed, even if no other leads to its target. So is any other element, but
    the last action of a name takes its `never` pairs along, and the command of a latch's last R
    becomes the latch's `stop_type`.
    """

    at: Path


ChartEdit = AddStep | AddBranch | AddLeg | AddTransition | LoopBack | Delete
Edit = Set | Remove | Insert | Move | RenameKey | Rename | ChartEdit
"""Any edit. `msgspec.json.decode(body, type=Edit)` reads one."""
