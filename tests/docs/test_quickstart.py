"""The quickstart, from its recipe on. The shared plant stands for its `up`."""

import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from click.testing import CliRunner

from stepchord.cli import main
from tests.docs.pages import README, ROOT, blocks, write_files
from tests.support.peer import Peer
from tests.support.waiting import until

PAGE = (ROOT / "docs/quickstart.md").read_text()


@pytest.fixture(autouse=True)
def _in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, environment=None):
    done = CliRunner(env=environment).invoke(main, shlex.split(command), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


@contextmanager
def equipment(url, directory):
    """The page's program. Yields a function that gives what it has printed."""
    log = directory / "equipment.log"
    command = [sys.executable, "equipment.py", str(urlsplit(url).port)]
    with log.open("w") as output, subprocess.Popen(command, stdout=output) as process:
        try:
            until(lambda: log.read_text() == "listening\n")
            yield lambda: log.read_text().splitlines()[1:]
        finally:
            process.kill()


def test_each_command_prints_what_the_page_shows(plant, station, tmp_path):
    page = PAGE.replace("filler-1", station)
    write_files(page, tmp_path)
    session = "".join(blocks(page, "console")).split("$ stepchord ")[1:]
    with equipment(plant.settings.mqtt, tmp_path) as printed:
        for command, _, shown in (each.partition("\n") for each in session):
            pattern = re.compile(".*".join(map(re.escape, shown.split("...\n"))), re.DOTALL)

            def prints_that(command=command, pattern=pattern):
                return pattern.fullmatch(run(command, plant.environment))

            if command.startswith(("job why", "job show")):  # A reader is slower than we are.
                until(prints_that)
            else:
                assert prints_that(), command
        assert printed() == ["valve.open {}", "valve.close {}", "scale.read {}"]


def test_the_equipment_acts_once_and_replies_each_time(mqtt_url, station, tmp_path):
    write_files(PAGE.replace("filler-1", station), tmp_path)
    commands, responses = (f"app/equipment/{station}/{leaf}" for leaf in ("commands", "responses"))
    with equipment(mqtt_url, tmp_path) as printed, Peer(mqtt_url, responses) as peer:
        for id in "AAB":
            back = {"ResponseTopic": responses, "CorrelationData": id.encode()}
            peer.publish_event(commands, "scale.read", {"can": id}, {"id": id}, **back)
        peer.wait(lambda: len(peer.seen) == 3, "three replies")
        assert printed() == ["scale.read {'can': 'A'}", "scale.read {'can': 'B'}"]
    assert [each.correlation_data for each in peer.seen] == [b"A", b"A", b"B"]
    assert all(each.data == {"grams": 502} for each in peer.seen)


def test_the_readmes_recipe(tmp_path):
    text = README.read_text()
    write_files(text, tmp_path)
    check, simulate = re.findall(r"`python3 run.py (\w+ tank.yaml)`", text)
    assert "warning" not in run(check)
    assert re.search(r"0:05:00.000 +send +valve.close", run(simulate))
