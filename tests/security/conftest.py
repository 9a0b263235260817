import os
import shutil
import subprocess

import pytest

from stepchord.servers.programs import redis_binary, system_binary
from tests.security.site import Site, make_certificates
from tests.support.servers import serving


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}, not installed here")


@pytest.fixture(scope="package")
def files(tmp_path_factory):
    """Certificates and keys, under a name that a URL must encode."""
    require(shutil.which("openssl"), "the openssl command")
    directory = tmp_path_factory.mktemp("tls") / "a %41&b;+"
    directory.mkdir()
    make_certificates(directory)
    return directory


@pytest.fixture(scope="package")
def site(files, tmp_path_factory):
    require(system_binary("mosquitto") and shutil.which("mosquitto_passwd"), "Mosquitto")
    require(redis_binary(), "Redis")
    # A Redis that knows the TLS option complains of the last, and none starts.
    probe = [redis_binary(), "--port", "0", "--tls-port", "0", "--no-such-option", "1"]
    said = subprocess.run(probe, capture_output=True, text=True, check=False)
    require("no-such-option" in said.stderr, "a Redis built with TLS")
    site, directory = Site(files), tmp_path_factory.mktemp("site")
    with (
        pytest.MonkeyPatch.context() as patch,
        serving(site.redis, directory) as redis,
        serving(site.mosquitto, directory) as broker,
    ):
        # redis-py reads all of the system's CAs for each connection, which is slow.
        patch.setenv("SSL_CERT_FILE", str(files / "other-ca.pem"))
        site.servers = redis, broker
        yield site
