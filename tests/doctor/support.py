"""Misconfigured servers, and a relay that gives a real server a fault it has no setting for."""

import json
import select
import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from click.testing import CliRunner

from engine.settings import PREFIX, Settings
from stepchord.cli import main
from tests.support.servers import serving


def invoke(*words, **settings):
    variables = {PREFIX + name.upper(): str(value) for name, value in settings.items()}
    return CliRunner(env=variables).invoke(main, words, catch_exceptions=False)


def doctor(*words, **settings):
    """The exit status, and the findings."""
    result = invoke("doctor", "--json", *words, **settings)
    report = json.loads(result.stdout)
    assert report["ok"] == (result.exit_code == 0)
    return result.exit_code, report["findings"]


def faults(findings):
    return {each.check: f"{each.level}: {each.text}" for each in findings if each.level != "ok"}


def settings_for(url):
    return Settings(**{f"{urlsplit(url).scheme}_url": url})


def misconfigured(configure, directory, lines):
    def with_lines(directory, port):
        server = configure(directory, port)
        (config,) = directory.glob("*.conf")
        config.write_text(f"{config.read_text()}{lines}\n")
        return server

    return serving(with_lines, directory)


@contextmanager
def relayed(url, old=b"", new=b"", delay=0):
    """The URL of a way to that server, on which bytes are replaced or held up."""
    target = urlsplit(url)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", target.port)) as server:
                other = {server: self.request, self.request: server}
                for end in other:
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while data := (end := select.select(other, [], [])[0][0]).recv(65536):
                    time.sleep(delay)
                    other[end].sendall(data.replace(old, new))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield url.replace(f":{target.port}", f":{relay.server_address[1]}")
        finally:
            relay.shutdown()
