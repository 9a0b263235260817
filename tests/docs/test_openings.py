"""The examples with which the pages for integrators and for whoever runs a plant open."""

import os
import re
import subprocess
import sys

import pytest
from redis import Redis
from ruamel.yaml import YAML

from stepchord.servers.programs import system_binary
from tests.docs.pages import ROOT, blocks, quoted, table
from tests.operating.floor import invoke
from tests.support.core import recipe
from tests.support.waiting import until
from tests.support.wire import Mes


def page(name):
    return (ROOT / f"docs/{name}.md").read_text()


def test_the_order_on_the_wire(plant, station):
    with Mes(plant.settings.mqtt, station) as mes:
        mes.store_recipe("mix", recipe("A", parameters=[{"name": "litres", "type": "number"}]))
        responses = f"{mes.root}/responses"
        mes.publish(f"{mes.root}/commands", blocks(page("wire"), "json")[0].encode())
        assert mes.result("B-7").variables == {"litres": 40}
        (answer,) = until(lambda: [each for each in mes.seen if each.topic == responses])
        assert answer.data["ReturnStatus"] == 1


@pytest.mark.slow
def test_the_doctor_finds_the_misspelt_setting(plant):
    command, *shown, _ = blocks(page("doctor"), "console")[0].splitlines()
    _, setting, _, *words = command.split()
    name, value = setting.split("=")
    assert invoke(plant.environment | {name: value}, words, 1).splitlines()[: len(shown)] == shown


def test_redis_takes_the_lines_and_they_are_those_of_the_table(own_redis):
    lines = blocks(page("reliability"), "text")[0].splitlines()
    rows = table(page("reliability"), "Server")
    assert lines == [quoted(setting)[0] for server, setting, _ in rows if server == "Redis"]
    with Redis.from_url(own_redis.url) as redis:
        assert all(redis.config_set(*line.split()) for line in lines)


def test_the_keys_are_listed(plant, station):
    if not system_binary("redis-cli"):
        pytest.skip("needs redis-cli")
    with Mes(plant.settings.mqtt, station) as mes:
        mes.store_recipe("mix", recipe("A"))
    (command,) = blocks(page("storage"), "sh")
    assert station in subprocess.check_output(
        ["sh", "-ec", command], env=plant.environment, text=True
    )


@pytest.mark.slow
def test_up_finds_the_handler_in_its_directory(own_plant, station, tmp_path):
    text = page("plugins")
    (tmp_path / "acme_plugins.py").write_text(blocks(text, "python")[0])
    given = dict(each.split("=") for each in re.search("`(.*) stepchord up`", text)[1].split())
    given["PYTHONPATH"] += f"{os.pathsep}{ROOT}"
    actions = YAML(typ="safe").load(blocks(text, "yaml")[0])
    command = [sys.executable, "-m", "stepchord", "up", "--no-flower", "--no-archive"]
    environment = own_plant.environment | given
    with subprocess.Popen(command, env=environment, cwd=tmp_path, stdout=subprocess.PIPE) as up:
        try:
            assert any(line.startswith(b"ready") for line in up.stdout)
            with Mes(own_plant.settings.mqtt, station) as mes:
                mes.store_recipe("w", recipe("Weigh", actions=actions, variables={"tare": 2}))
                mes.start("J", "w")
                assert mes.result("J").variables == {"tare": 2, "net": 10}
        finally:
            up.terminate()
