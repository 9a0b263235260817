"""Every Redis key and channel of ours. Celery keeps its own beside them.

A station's name is one level of a topic, so it has no `/`, and `/` can follow it in a key.
"""

_OURS = "stepchord:"

STATIONS = _OURS + "stations"
"""Set: the name of every station that has a record."""
DEADLINES = _OURS + "deadlines"
"""Sorted set: `<kind>:<run or station>` by the steady time at which the sweeper must act."""
CLOCK_SKEW = _OURS + "clock-skew"
"""String: the sum of all the jumps that Redis's clock has made, in milliseconds."""
CLOCK_READINGS = _OURS + "clock-skew:readings"
"""Hash: a recent reading of Redis's clock by each host."""
PRESENCE = _OURS + "presence"
"""Sorted set: each living process, by the wall time of its last heartbeat."""
PLANT = _OURS + "plant"
"""String: a random name for this plant, by which it knows its own heartbeat from another's."""
COMMITS = _OURS + "commits"
"""Hash: the number of each connection's last commit, and under no name the latest `Mark` of all."""
WRITERS = _OURS + "commits:writers"
"""Sorted set: the connections in `COMMITS`, by serial number, so that the oldest can be dropped."""
FENCE = _OURS + "fence"
"""String: what a process writes so that it can wait for the replicas."""
SWEPT = _OURS + "swept"
"""String: the steady time until which the sweeper's last sweep counts as recent."""
VOUCHED = _OURS + "vouched"
"""Sorted set: each station, by the steady time before which its equipment cannot have missed us."""
SHARED = _OURS + "shared"
"""Set: the folded name of all shared equipment that a job has ever claimed."""
SHARED_WAITERS = _OURS + "shared-waiters"
"""Hash: the shared equipment that each run waits for."""

WAKE_EQUIPMENT = _OURS + "wake:equipment"
"""Channel: the name of a station that has a new command, a new job or an overdue one."""
WAKE_PUBLISHER = _OURS + "wake:publisher"
"""Channel: the name of a station that has a new change."""


def run(run_id: str) -> str:
    """Hash: `version`, the `record` that `advance` works on, and the job `order` as it was sent."""
    return f"{_OURS}run:{run_id}"


def journal(run_id: str) -> str:
    """List: the latest notes of a run."""
    return f"{_OURS}journal:{run_id}"


def steps(run_id: str) -> str:
    """List: the latest finished visits of a run."""
    return f"{_OURS}steps:{run_id}"


def series(run_id: str) -> str:
    """String: the values that readings gave a run's variables, thinned."""
    return f"{_OURS}series:{run_id}"


def series_backlog(run_id: str) -> str:
    """Stream: what the latest commits have to add to a run's series."""
    return f"{_OURS}series-backlog:{run_id}"


def chart(digest: str) -> str:
    """String: a recipe, by its content hash."""
    return f"{_OURS}chart:{digest}"


def chart_users(digest: str) -> str:
    """Set: the Work Masters and runs that keep a recipe from expiring."""
    return f"{_OURS}chart-users:{digest}"


def calling(attempt_id: str) -> str:
    """String, short-lived: a worker is running this handler."""
    return f"{_OURS}calling:{attempt_id}"


def lease(name: str) -> str:
    """String, short-lived: the token of the process that owns a bridge's lease."""
    return f"{_OURS}lease:{name}"


def lease_owners(role: str) -> str:
    """Hash: for each lease of a bridge role, the stations that it covers."""
    return f"{_OURS}lease-holders:{role}"


def leases_replaced(role: str) -> str:
    """Hash: for each lease of a role, when another lease first took over some of its stations."""
    return f"{_OURS}leases-replaced:{role}"


def caught_up(client_id: str) -> str:
    """String: the steady time up to which the broker's session of this name has been read.

    Until that is known it is `unread`, which says only that there is such a session.
    """
    return f"{_OURS}caught-up:{client_id}"


def shared(name: str) -> str:
    """Hash: `version` and `record` of one piece of shared equipment, by its folded name."""
    return f"{_OURS}shared:{name}"


def shared_queue(name: str) -> str:
    """Sorted set: the claims on it in text order, with the score 1 while their job is paused."""
    return f"{_OURS}shared-queue:{name}"


def shared_used(station: str) -> str:
    """Set: the part of `SHARED` that a station's jobs have claimed."""
    return f"{_OURS}shared-used:{station}"


def station(name: str) -> str:
    """Hash: `version` and `record`. The version guards the station's configuration too."""
    return f"{_OURS}station:{name}"


def resources(station: str, kind: str) -> str:
    """Set: the ids of one kind of resource."""
    return f"{_OURS}resources:{station}/{kind}"


def work_masters(station: str) -> str:
    """Hash: each Work Master by its id."""
    return f"{_OURS}work-masters:{station}"


def jobs(station: str) -> str:
    """Hash: the listing of each job that is not gone, by its job id."""
    return f"{_OURS}jobs:{station}"


def queue(station: str) -> str:
    """Sorted set: the runs that are allowed to start, in their order of execution."""
    return f"{_OURS}queue:{station}"


def stored(station: str) -> str:
    """Sorted set: the runs that wait for Start, in the order stored."""
    return f"{_OURS}stored:{station}"


def running(station: str) -> str:
    """Set: the runs of the jobs that are running or interrupted."""
    return f"{_OURS}running:{station}"


def attention(station: str) -> str:
    """Set: the runs of the jobs that are interrupted, or have a prompt open."""
    return f"{_OURS}attention:{station}"


def finished(station: str) -> str:
    """Sorted set, in text order: the sort key of each finished run that has not been cleared."""
    return f"{_OURS}finished:{station}"


def cleared(station: str) -> str:
    """Sorted set: the sort keys of the runs cleared last, by the wall time of their clearing."""
    return f"{_OURS}cleared:{station}"


def run_always(station: str) -> str:
    """Hash: the entry of each run-always Work Master, by the job id of its instances."""
    return f"{_OURS}residents:{station}"


def unconfirmed_starts(station: str) -> str:
    """Sorted set: runs that may have started after the next event from the broker was sent.

    The score is the steady time of the start if the run followed another job's end, and else 0.
    `bridges/equipment/starts.py` removes them.
    """
    return f"{_OURS}unwitnessed:{station}"


def waiting(station: str, event_type: str) -> str:
    """Sorted set: the runs that would take an event of this type, by the rank of their claim."""
    return f"{_OURS}waiting:{station}/{event_type}"


def seen(station: str, fingerprint: str) -> str:
    """String, for an hour: the answer to an applied message, in case the message comes again."""
    return f"{_OURS}seen:{station}/{fingerprint}"


def seen_signals(station: str) -> str:
    """Sorted set: the fingerprints of the latest signal messages, by the steady time of each."""
    return f"{_OURS}seen-signals:{station}"


def turn(station: str) -> str:
    """String, short-lived: a writer keeps losing to others, and asks the readings to wait."""
    return f"{_OURS}turn:{station}"


def last_hold(station: str) -> str:
    """String: the id of the equipment's last hold that was applied."""
    return f"{_OURS}last-hold:{station}"


def devices(station: str) -> str:
    """String, for a day: what the station's gateway last said of its devices."""
    return f"{_OURS}devices:{station}"


def outbox(station: str) -> str:
    """List: the ids of the commands to publish, oldest first."""
    return f"{_OURS}outbox:{station}"


def commands(station: str) -> str:
    """Hash: each command of the outbox by its id."""
    return f"{_OURS}commands:{station}"


def stops(station: str) -> str:
    """Hash: each unanswered stop command by its id."""
    return f"{_OURS}stops:{station}"


def overdue(station: str) -> str:
    """Sorted set: runs whose timeout has passed and awaits the bridge's marker, by deadline."""
    return f"{_OURS}overdue:{station}"


def changes(station: str) -> str:
    """Stream: each change of a job's state or order, and of the station itself."""
    return f"{_OURS}changes:{station}"


def tombstones(station: str) -> str:
    """Hash: the job id of each gone run whose retained topics the publisher has yet to delete."""
    return f"{_OURS}tombstones:{station}"


def publication(station: str) -> str:
    """Hash: how far the publisher has come with this station."""
    return f"{_OURS}publication:{station}"


def counters(station: str) -> str:
    """Hash: the station's counters, for metrics."""
    return f"{_OURS}tallies:{station}"


def notices(station: str, kind: str) -> str:
    """List: the latest notices of one kind, newest first."""
    return f"{_OURS}notices:{station}/{kind}"


def notice_counts(station: str) -> str:
    """Hash: how many notices there have been of each kind."""
    return f"{_OURS}notice-counts:{station}"


ARCHIVE = _OURS + "archive"
"""String: the registration of the archive. The other keys of the archive exist only beside it."""
ARCHIVE_JOURNAL = _OURS + "archive:journal"
"""Stream: the notes, visits, orders and records that the archive has yet to take."""
ARCHIVE_READINGS = _OURS + "archive:readings"
"""Stream, capped: the entry of readings that the archive took last, and those after it."""
ARCHIVE_SAMPLED = _OURS + "archive:sampled"
"""Sorted set: the runs that may have readings in that stream, by the wall time of their last."""
ARCHIVE_PROGRESS = _OURS + "archive:progress"
"""Hash: how far the archiver has come."""
