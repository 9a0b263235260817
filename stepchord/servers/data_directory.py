"""The data directory: used by one supervisor at a time, and remembering its servers' ports."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from graph.copying import replace
from stepchord.processes.child import StartError
from stepchord.servers.ports import free_port
from stepchord.servers.programs import Server


@contextmanager
def claimed(directory: Path) -> Iterator[int]:
    """Lock the directory, and yield the lock's descriptor.

    It lasts while any process has that open.
    """
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock = (directory / "lock").open("a")
    except OSError as error:
        raise StartError(
            f"cannot keep data in {directory} ({error.strerror}): "
            "set STEPCHORD_DATA_DIR to a directory you can write to"
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StartError(
                f"another `stepchord up` is using {directory}: "
                "stop it, or set STEPCHORD_DATA_DIR to another directory"
            ) from None
        yield lock.fileno()


def on_remembered_port(
    configure: Callable[[Path, int], Server], directory: Path, *preferred: int
) -> Server:
    """Configure a server on its last port, else on a preferred one, else on any free one."""
    last = remembered_port(directory)
    port = free_port(last, *preferred) if last else free_port(*preferred)
    server = configure(directory, port)
    (directory / "port").write_text(f"{port}\n")
    if last and port != last:
        moved = f"Port {last} is taken, so {server.program.name} has moved to {port}."
        return replace(server, caveat=f"{moved} {server.caveat}".strip())
    return server


def remembered_port(directory: Path) -> int | None:
    try:
        port = int((directory / "port").read_text())
    except (FileNotFoundError, ValueError):
        return None
    return port if 0 < port < 65536 else None
