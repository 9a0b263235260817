"""A TCP relay on loopback between the gateway and a server, which a test can cut or slow down."""

import re
import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

OPC_UA_WRITE = re.compile(rb"(?s)^MSG.{21}\x01\x00\xa1\x02")
MODBUS_WRITE = re.compile(rb"(?s)^.{7}[\x05\x06\x10]")
MQTT_WRITE = re.compile(rb"(?s)\x32.\x00.cmnd")


class Cable:
    def __init__(self, url):
        address = urlsplit(url)
        self._server = address.hostname, address.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"{address.scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        self.requests = []
        self.plugged = True
        self.silent = False
        """Whether it swallows everything, as a cable does that was pulled further down the line."""
        self.rewrite = lambda request: request
        """Gives what to pass on for a request, or a tuple with an answer to give in its place."""
        self.cuts = 0
        self._trap = None
        self._sockets = []
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def cut(self):
        sockets, self._sockets = self._sockets, []
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def unplug(self):
        self.plugged = False
        self.cut()

    def cut_at(self, pattern, lose, then=None):
        """At the next such request, `lose` the request or the answer, call `then`, and cut."""
        self._trap = pattern, lose, then

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._join, args=[client], daemon=True).start()

    def _join(self, client):
        with suppress(OSError), client:
            if client.recv(1, socket.MSG_PEEK) and self.plugged:
                with socket.create_connection(self._server) as server:
                    self._sockets += client, server
                    for each in (client, server):
                        each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._relay(client, server)

    def _relay(self, client, server):
        sprung = []

        def answers():
            with suppress(OSError):
                while (answer := server.recv(65_536)) and not sprung:
                    if not self.silent:
                        client.sendall(answer)
                if sprung:
                    self._spring(*sprung)
                client.shutdown(socket.SHUT_RDWR)

        threading.Thread(target=answers, daemon=True).start()
        try:
            while request := client.recv(65_536):
                self.requests.append(request)
                if self._trap and self._trap[0].search(request):
                    (_, lose, then), self._trap = self._trap, None
                    if lose == "request":
                        self._spring(then)
                        return
                    sprung.append(then)
                if isinstance(request := self.rewrite(request), tuple):
                    client.sendall(*request)
                elif not self.silent:
                    server.sendall(request)
        finally:
            with suppress(OSError):
                server.shutdown(socket.SHUT_WR)

    def _spring(self, then):
        if then:
            then()
        self.cut()
        self.cuts += 1
