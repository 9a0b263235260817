"""A PostgreSQL server of the tests' own, from Debian's package, on a free loopback port."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg

from stepchord.servers.ports import free_port
from tests.support.waiting import until

USER, PASSWORD = "plant", "s3cret-of-the-archive"


def programs():
    """The folder of the newest installed server, or None."""
    found = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(found, key=lambda path: float(path.parts[-3]), default=None)
    return newest and newest.parent


class PostgreSQL:
    def __init__(self, *, durable=False, port=None):
        self.port, self._durable, self._process = port or free_port(), durable, None
        # It refuses to run as root, and no other user may enter pytest's folders.
        self._directory = Path(tempfile.mkdtemp(prefix="stepchord-postgresql-"))
        self._as = {"cwd": self._directory}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            os.chown(self._directory, nobody.pw_uid, nobody.pw_gid)
            self._as |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}

    def __enter__(self):
        (self._directory / "password").write_text(PASSWORD)
        (self._directory / "password").chmod(0o644)
        options = f"-D data -U {USER} --pwfile password -A scram-sha-256 -E UTF8 --no-locale -N"
        command = [programs() / "initdb", *options.split()]
        subprocess.run(command, check=True, capture_output=True, **self._as)
        return self.start()

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._directory)

    def start(self):
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        with (self._directory / "log").open("a") as log:
            command = [programs() / "postgres", *options, *([] if self._durable else ["-F"])]
            self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._as)
        until(self._answers)
        return self

    def crash(self):
        """End it without a checkpoint, so that it must recover at its next start."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def url(self, database="postgres"):
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self, options=""):
        name = f"archive_{uuid.uuid4().hex[:12]}"
        self.run(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def emptied_database(self):
        """The server's own, which is quicker to empty than a new one is to make."""
        self.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        return self.url()

    def run(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(statement)

    def _answers(self):
        assert self._process.poll() is None, (self._directory / "log").read_text()
        try:
            self.run("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True
