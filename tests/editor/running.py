"""A running `stepchord edit`, and a client that talks to it as its page does."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from tests.support.plant import environment_with


class Client:
    def __init__(self, address, process=None):
        self.address, self.process = address, process
        self.origin = re.match(r"http://[^/]+", address)[0]

    def fetch(self, url, body=None, headers=None):
        """The status, the headers and the text of an answer."""
        request = Request(url, body and json.dumps(body).encode(), headers or {})
        try:
            answer = build_opener(ProxyHandler({})).open(request, timeout=60)
        except HTTPError as error:
            answer = error
        with answer:
            return answer.status, answer.headers, answer.read().decode()

    def get(self, subject):
        """An answer, or the last of several."""
        status, _, text = self.fetch(self.address + subject)
        assert status == 200, text
        return json.loads(text.rstrip().rpartition("\n")[2] or "null")

    def post(self, do, **more):
        body = {"revision": self.get("status")["revision"], "do": do, **more}
        status, _, text = self.fetch(self.address + "change", body, {"Origin": self.origin})
        return status, text

    def do(self, do, **more):
        status, text = self.post(do, **more)
        assert status == 200, text
        return json.loads(text)


@contextmanager
def editing(file, options=("--no-browser",), **environment):
    command = [sys.executable, "-m", "stepchord", "edit", str(file), *options]
    with subprocess.Popen(
        command,
        env=environment_with() | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            found = re.search(r"http://\S+", process.stdout.readline())
            assert found, process.stderr.read()
            yield Client(found[0], process)
        finally:
            process.terminate()
        assert "Traceback" not in (errors := process.stderr.read()), errors
