"""What a PLC's program does about the writes that it gets."""

PACKML = {
    "idle": 4,
    "running": 6,
    "held": 11,
    "complete": 17,
    "stopped": 2,
    "aborted": 9,
    "moves": {
        1: {17: 4, 2: 4},
        2: {4: 6},
        3: {4: 2, 6: 2, 11: 2, 17: 2},
        4: {6: 11},
        5: {11: 6},
        9: {9: 2},
    },
}


class PhaseProgram:
    """A phase that obeys a table of moves: for each command, the state after each state."""

    def __init__(self, server, table=PACKML, command="Cmd", state="State"):
        self._server, self._table, self._command, self._state = server, table, command, state
        self.starts = 0
        self.deaf = False
        self.go("idle")
        server.settle()
        server.on_write = self.on_write

    @property
    def state(self):
        self._server.settle()
        return next((name for name, n in self._table.items() if n == self._number), self._number)

    @property
    def commands(self):
        return self._server.wrote(self._command)

    def go(self, state):
        self._number = self._table.get(state, state)
        self._server.set(self._state, self._number)

    def on_write(self, tag, value):
        if tag == self._command and not self.deaf:
            after = self._table["moves"].get(value, {}).get(self._number, self._number)
            self.starts += (self._number, after) == (self._table["idle"], self._table["running"])
            self.go(after)


def clearing(server, tag):
    """The PLC acts on a pulse, and clears it at once, so that the tag shows nothing of it."""
    server.on_write = lambda written, value: written == tag and value and server.set(tag, False)
