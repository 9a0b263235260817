"""A plug-in that does all that a plug-in can do wrong. Handlers note each start in a file."""

import os
import re
import subprocess
import time
from dataclasses import fields, replace
from pathlib import Path

from stepchord.plugins import Event, handler, inbound, outbound, reader


@handler("echo")
def echo(call):
    seen = {field.name: getattr(call, field.name) for field in fields(call)}
    return {"seen": seen | {"variables": dict(call.variables)}, "pid": os.getpid()}


@handler("try")
def attempt(call):
    starts = Path(call.parameters["starts"])
    with starts.open("a") as file:
        print(os.getpid(), call.key, file=file)
    match call.parameters["how"]:
        case "raise":
            raise ValueError("the scale\nis off")
        case "crash":
            os._exit(3)
        case "sleep":
            subprocess.run(["sleep", "100"], check=True)
        case "spin":
            re.fullmatch("(a+)+b", "a" * 100)  # It never lets go of the GIL.
        case "wait":
            while not starts.with_name("go").exists():
                time.sleep(0.01)
        case "write":
            call.variables["x"] = 1
        case "list":
            return [1]
        case "nan":
            return {"mass": [float("nan")]}
    return None


@reader("urn:test:as-it-is")
def as_it_is(data):
    return data["recipe"]


@outbound("odd")
def to_odd(command):
    if command.type == "bad":
        raise LookupError("no such register")
    return replace(command, id="lost", type=f"odd.{command.type}", data={"args": command.data})


@inbound("odd")
def from_odd(message):
    return Event(data={"ok": True}) if message.payload == b"OK" else message
