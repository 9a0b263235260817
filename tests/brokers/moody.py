"""A relay in front of a real broker, which mistreats chosen messages as some brokers do."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from urllib.parse import urlsplit

HANG_UP, IGNORE, STALL = "hang up", "ignore", "stall"
"""To stall is to ignore that message, and every later one of its connection."""
_CONNECT, _PUBLISH = 1, 3


def _split(stream):
    """The first whole packet's header and body, and the rest. None if more must come first."""
    length = 0
    for at, digit in enumerate(stream[1:5]):
        length |= (digit & 0x7F) << 7 * at
        if digit < 0x80:
            start, end = at + 2, at + 2 + length
            return (stream[:start], stream[start:end], stream[end:]) if len(stream) >= end else None
    return None


@contextmanager
def moody(url, treat):
    """`treat(topic, body)` gives one of the three ways, or nothing to pass a message on.

    The result has a `url`, the packets that it `mistreated`, and a way to `cut` every connection.
    """
    port, clients = urlsplit(url).port, []

    def cut():
        for client in clients:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    state = SimpleNamespace(treat=treat, mistreated=[], cut=cut, admits=lambda body: True)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            client, self.stream, self.stalled = self.request, b"", False
            clients.append(client)
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as broker:
                for end in (client, broker):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while data := (end := select.select([broker, client], [], [])[0][0]).recv(65536):
                    if end is broker:
                        client.sendall(data)
                    elif not self.pass_on(data, broker):
                        return

        def pass_on(self, data, broker):
            self.stream += data
            while packet := _split(self.stream):
                header, body, self.stream = packet
                if header[0] >> 4 == _CONNECT and not state.admits(body):
                    return False
                if header[0] >> 4 == _PUBLISH:
                    topic = body[2 : 2 + int.from_bytes(body[:2])].decode()
                    if way := state.treat(topic, body):
                        state.mistreated.append(body)
                    if way == HANG_UP:
                        return False
                    self.stalled |= way == STALL
                    if way or self.stalled:
                        continue
                broker.sendall(header + body)
            return True

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"mqtt://127.0.0.1:{relay.server_address[1]}"
        try:
            yield state
        finally:
            relay.shutdown()
            cut()
