import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from engine.apply import Engine
from engine.settings import Settings
from tests.mqtt.conftest import mosquitto_with  # noqa: F401
from tests.publisher.jobs import Jobs
from tests.publisher.rig import Rig
from tests.support.wire import Mes

SCHEMA = Path(__file__).parents[3] / "shared/reference/machinery_jobs.schema.json"


@pytest.fixture
def engine(redis_url, mqtt_url):
    return Engine(Settings(redis_url=redis_url, mqtt_url=mqtt_url))


@pytest.fixture
def jobs(engine, station):
    return Jobs(engine, station)


@pytest.fixture
def rig(engine):
    with Rig(engine) as rig:
        yield rig


@pytest.fixture
def mes(mqtt_url, station):
    with Mes(mqtt_url, station) as mes:
        yield mes


@pytest.fixture
def validate():
    """Checks data against a type of the reference schema."""
    if not SCHEMA.exists():
        pytest.skip("needs the reference schema")
    types = json.loads(SCHEMA.read_text())["$defs"]

    def validate(data, type):
        Draft202012Validator({"$defs": types, "$ref": f"#/$defs/{type}"}).validate(data)

    return validate
