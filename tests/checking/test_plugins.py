import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.checking.support import ROOT, master, problems, save
from tests.recipes.support import acting
from tests.simulator.support import stepchord

PLUGIN = """
from itertools import pairwise
from stepchord.plugins import handler, reader

@handler("net_weight")
def net_weight(call): ...

@reader("urn:list")
def steps(names):
    print("reading")
    return {
        "steps": [{"name": name, "initial": not n} for n, name in enumerate(names)],
        "transitions": [{"source": a, "target": b} for a, b in pairwise(names)],
    }
"""
LISTED = master("W", ["Clamp", "Drill"], "urn:list")
COMMANDS = ["check", "draw", "simulate"]


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    Path("list_reader.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("STEPCHORD_PLUGINS", "list_reader")
    yield
    sys.modules.pop("list_reader", None)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_reader_is_used(command, plugin):
    result = stepchord(command, *save(r=LISTED))
    assert result.exit_code == 0
    assert ("valid" if command == "check" else "Drill") in result.stdout
    assert "reading" not in result.stdout


@pytest.mark.parametrize("command", COMMANDS)
def test_without_its_reader_a_format_is_refused(command):
    result = stepchord(command, *save(r=LISTED))
    assert result.exit_code == 1
    assert 'r.json: dataschema: no plug-in reads the dataschema "urn:list"' in result.output


@pytest.mark.parametrize("command", COMMANDS)
def test_a_plugin_that_cannot_be_loaded(command, monkeypatch):
    monkeypatch.setenv("STEPCHORD_PLUGINS", "absent_module")
    result = stepchord(command, *save(r=LISTED))
    assert result.exit_code == 2
    assert '"absent_module" (in STEPCHORD_PLUGINS) cannot be loaded' in result.stderr


@pytest.mark.parametrize(
    ("data", "start"),
    [(["A", "a"], "as translated, steps[1].name: "), (7, 'the reader of "urn:list" raised Type')],
)
def test_faults_of_a_translation_stand_at_its_data(data, start, plugin):
    (problem,) = problems(*save(r=master("W", data, "urn:list")))
    assert problem["path"] == "data"
    assert problem["message"].startswith(start)


def test_a_simulated_sub_recipe_is_translated_too(plugin):
    files = save(main=acting(interaction="recipe", work_master="W"), W=LISTED)
    result = stepchord("simulate", files[0])
    assert result.exit_code == 0
    assert "fill/Drill" in result.stdout


def test_handlers_are_checked_only_if_a_plugin_is_loaded(plugin, monkeypatch):
    names = {"right": "net_weight", "wrong": "net_wieght"}
    files = save(**{stem: acting(interaction="call", handler=h) for stem, h in names.items()})
    (problem,) = problems(*files)
    assert (problem["severity"], problem["file"]) == ("warning", "wrong.json")
    assert problem["suggestion"] == 'did you mean "net_weight"?'
    monkeypatch.delenv("STEPCHORD_PLUGINS")
    assert problems(*files) == []


def test_celery_is_not_imported(plugin, tmp_path):
    script = f"""
import sys
from click.testing import CliRunner
from stepchord.cli import main
codes = [CliRunner().invoke(main, [name, "r.json"]).exit_code for name in {COMMANDS}]
print(set(codes), sorted({{"celery", "kombu", "list_reader"}} & sys.modules.keys()))
"""
    save(r=LISTED)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, tmp_path)))}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert output == "{0} ['list_reader']\n"
