"""Finding a free port on loopback. Ports are tried by binding: nothing is connected to."""

import random
import socket

LOOPBACK = "127.0.0.1"

# Below the range that systems deal to outgoing connections, one of which could otherwise take
# a server's port while that server restarts.
_SPARE_PORTS = range(12000, 32000)


def is_free(port: int) -> bool:
    try:
        # macOS lets us bind loopback beside another's wildcard listener, so try both.
        for host in (LOOPBACK, ""):
            with socket.socket() as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                probe.bind((host, port))
    except OSError:
        return False
    return True


def free_port(*preferred: int) -> int:
    """The first of the preferred ports that is free, else any free one."""
    for port in (*preferred, *random.SystemRandom().sample(_SPARE_PORTS, 100)):
        if is_free(port):
            return port
    raise OSError(f"no port on {LOOPBACK} can be bound")
