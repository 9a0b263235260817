"""ejabberd as a second MQTT 5 broker. It hangs up where Mosquitto answers with a refusal.

Its Erlang node has no name, so it opens no port for clustering, and starts no `epmd`.
"""

import json
import os
import re
from pathlib import Path

import pytest

from stepchord.processes.child import Program
from stepchord.servers.ports import LOOPBACK
from stepchord.servers.programs import Server, system_binary
from tests.support.servers import serving

LARGEST = 20_000
"""It hangs up on a larger message, and does not say so when a client connects."""
_REGISTER = """
ok = ejabberd_auth:try_register(<<"plant">>, <<"localhost">>, <<"secret">>),
io:format("registered~n")
"""


def ejabberd(directory, **options):
    """Runs one with these options of its `mod_mqtt`, or skips the test."""
    erl, script = system_binary("erl"), system_binary("ejabberdctl")
    if not (erl and script):
        pytest.skip("needs ejabberd, not installed here")
    libraries = re.search(r"^ERL_LIBS=['\"]?([^'\"\n]+)", Path(script).read_text(), re.MULTILINE)

    def configure(directory, port):
        directory.mkdir(parents=True, exist_ok=True)
        listener = {"port": port, "ip": LOOPBACK, "module": "mod_mqtt", "max_payload_size": LARGEST}
        settings = {
            "hosts": ["localhost"],
            "acme": {"auto": False},
            "listen": [listener],
            "modules": {"mod_mqtt": options},
        }
        (directory / "ejabberd.yml").write_text(json.dumps(settings))
        environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(directory),
            "ERL_LIBS": libraries[1],
            "EJABBERD_CONFIG_PATH": str(directory / "ejabberd.yml"),
            "EJABBERD_LOG_PATH": str(directory / "ejabberd.log"),
        }
        command = [erl, "+S", "1", "+sbwt", "none", "-noinput", "-start_epmd", "false"]
        command += "-mnesia", "dir", '"spool"', "-s", "ejabberd", "-eval", _REGISTER
        program = Program("ejabberd", command, "^registered", directory, environment)
        return Server(program, f"mqtt://plant%40localhost:secret@{LOOPBACK}:{port}")

    return serving(configure, directory)
