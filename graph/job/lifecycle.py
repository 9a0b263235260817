"""The life cycle of a job, as OPC UA job control defines it.

A job's state changes only along `TRANSITIONS`. A cause is either a method that the MES calls, or
something that happens to the job. A pair that is not in the table is "wrong state".
"""

from enum import IntEnum, StrEnum


class State(StrEnum):
    NEW = "new"
    STORED_WAITING = "stored_waiting"
    STORED_READY = "stored_ready"
    ALLOWED_WAITING = "allowed_waiting"
    ALLOWED_READY = "allowed_ready"
    RUNNING = "running"
    HELD = "held"
    SUSPENDED = "suspended"
    ENDED = "ended"
    ABORTED = "aborted"
    GONE = "gone"


class Method(StrEnum):
    STORE = "Store"
    STORE_AND_START = "StoreAndStart"
    START = "Start"
    REVOKE_START = "RevokeStart"
    UPDATE = "Update"
    CANCEL = "Cancel"
    PAUSE = "Pause"
    RESUME = "Resume"
    STOP = "Stop"
    ABORT = "Abort"
    CLEAR = "Clear"


class Happening(StrEnum):
    """A cause of a change of state that nobody calls for."""

    STATION_FREE = "station_free"
    HOLD = "hold"
    EQUIPMENT_HOLD = "equipment_hold"
    CHART_ENDS = "chart_ends"


class Outcome(StrEnum):
    COMPLETED = "completed"
    STOPPED = "stopped"
    ABORTED = "aborted"
    TIMEOUT = "timeout"
    EQUIPMENT_ERROR = "equipment_error"
    CHART_ERROR = "chart_error"


class ReturnStatus(IntEnum):
    SUCCESS = 1
    UNKNOWN_JOB = 2
    WRONG_STATE = 8
    NOT_ACCEPTED = 16
    INVALID_REQUEST = 1 << 32


STORED = (State.STORED_WAITING, State.STORED_READY)
ALLOWED = (State.ALLOWED_WAITING, State.ALLOWED_READY)
INTERRUPTED = (State.HELD, State.SUSPENDED)
FINISHED = (State.ENDED, State.ABORTED)
QUEUED = (*STORED, *ALLOWED)
UNDER_WAY = (State.RUNNING, *INTERRUPTED)

# A queued job is listed as Ready here; `by_start_time` makes it Waiting before its StartTime.
_TABLE: tuple[tuple[Method | Happening, tuple[State, ...], State], ...] = (
    (Method.STORE, (State.NEW,), State.STORED_READY),
    (Method.STORE_AND_START, (State.NEW,), State.ALLOWED_READY),
    (Method.START, STORED, State.ALLOWED_READY),
    (Method.REVOKE_START, ALLOWED, State.STORED_READY),
    (Method.UPDATE, STORED, State.STORED_READY),
    (Method.UPDATE, ALLOWED, State.ALLOWED_READY),
    (Method.CANCEL, QUEUED, State.GONE),
    (Happening.STATION_FREE, (State.ALLOWED_READY,), State.RUNNING),
    (Method.PAUSE, (State.RUNNING, State.HELD), State.SUSPENDED),
    (Happening.HOLD, (State.RUNNING,), State.HELD),
    (Happening.EQUIPMENT_HOLD, (State.RUNNING, State.SUSPENDED), State.HELD),
    (Method.RESUME, INTERRUPTED, State.RUNNING),
    (Method.STOP, UNDER_WAY, State.ENDED),
    (Happening.CHART_ENDS, UNDER_WAY, State.ENDED),
    (Method.ABORT, (*QUEUED, *UNDER_WAY), State.ABORTED),
    (Method.CLEAR, FINISHED, State.GONE),
)

TRANSITIONS = {(cause, source): target for cause, sources, target in _TABLE for source in sources}

# Each state on the wire: the top state, then its substate, as (number, text).
LEVELS: dict[State, tuple[tuple[int, str], ...]] = {
    State.STORED_WAITING: ((1, "NotAllowedToStart"), (1, "Waiting")),
    State.STORED_READY: ((1, "NotAllowedToStart"), (2, "Ready")),
    State.ALLOWED_WAITING: ((2, "AllowedToStart"), (1, "Waiting")),
    State.ALLOWED_READY: ((2, "AllowedToStart"), (2, "Ready")),
    State.RUNNING: ((3, "Running"),),
    State.HELD: ((4, "Interrupted"), (1, "Held")),
    State.SUSPENDED: ((4, "Interrupted"), (2, "Suspended")),
    State.ENDED: ((5, "Ended"), (1, "Completed")),
    State.ABORTED: ((6, "Aborted"),),
}

UNUSED_LEVELS = (
    ((1, "NotAllowedToStart"), (3, "Loaded")),
    ((2, "AllowedToStart"), (3, "Loaded")),
    ((5, "Ended"), (2, "Closed")),
)
"""OPC UA's other states. No job of ours takes one, but an MES may ask for the jobs in one."""


def by_start_time(state: State, *, early: bool) -> State:
    """Make a queued job's state Waiting if it is `early` for its StartTime, and else Ready."""
    for waiting, ready in (STORED, ALLOWED):
        if state in (waiting, ready):
            return waiting if early else ready
    return state


def describe(state: State) -> str:
    """A state as people say it, such as `Interrupted/Held`."""
    return "/".join(text for _, text in LEVELS.get(state, ())) or state.value


def methods_in(state: State) -> tuple[Method, ...]:
    return tuple(method for method in Method if (method, state) in TRANSITIONS)


class Refusal(Exception):
    """A request was refused, and has changed nothing. The message says why, and what to do."""

    def __init__(self, status: ReturnStatus, kind: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.kind = kind
        self.message = message


def invalid_request(message: str) -> Refusal:
    return Refusal(ReturnStatus.INVALID_REQUEST, "invalid_request", message)


def wrong_state(message: str) -> Refusal:
    return Refusal(ReturnStatus.WRONG_STATE, "wrong_state", message)
