"""Real servers on free loopback ports."""

from contextlib import contextmanager

from stepchord.processes.child import Child
from stepchord.servers.ports import free_port


class RunningServer(Child):
    """`stop()` or `kill()` it, and `start()` it again on the same port and data."""

    def __init__(self, server):
        super().__init__(server.program)
        self.url = server.url


@contextmanager
def serving(configure, directory):
    """Run `redis_server` or `mqtt_server` with its data in `directory`."""
    server = RunningServer(configure(directory, free_port()))
    try:
        server.start()
        yield server
    finally:
        server.kill()
