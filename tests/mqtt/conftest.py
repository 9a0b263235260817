import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest

from stepchord.servers.programs import mqtt_server
from tests.support.servers import serving


@pytest.fixture
def name():
    """A topic, station or client id that no other test uses."""
    return uuid.uuid4().hex


@pytest.fixture
def mosquitto_with(tmp_path):
    """Starts a Mosquitto with more lines in its configuration, and returns its URL."""

    def configure_with(lines):
        def configure(directory, port):
            server = mqtt_server(directory, port)
            config = Path(directory, "mosquitto.conf")
            config.write_text("\n".join([config.read_text(), *lines, ""]))
            return server

        return configure

    with ExitStack() as servers:
        yield lambda *lines: servers.enter_context(serving(configure_with(lines), tmp_path)).url
