import os

import pytest

from stepchord.servers.programs import mqtt_server, redis_server
from tests.live.conftest import equipment, inside, mes  # noqa: F401
from tests.plugins.support import ROOT, TRIALS, Trial, install_the_manuals_plugin
from tests.support.plant import Plant
from tests.support.servers import serving


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A plant with the manual's plug-in installed, and the trials named in the setting."""
    directory = tmp_path_factory.mktemp("plugged")
    install_the_manuals_plugin(directory)
    plugins = f"{TRIALS},tests.plugins.devices"
    with (
        serving(redis_server, directory / "redis") as redis,
        serving(mqtt_server, directory / "mqtt") as broker,
        Plant(redis, broker, directory, plugins=plugins, handler_processes=2) as plant,
    ):
        plant.environment["PYTHONPATH"] = os.pathsep.join(map(str, (directory, ROOT)))
        yield plant.start_all()


@pytest.fixture
def trial(tmp_path):
    return Trial(tmp_path)
