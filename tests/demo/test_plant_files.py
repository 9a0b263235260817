"""The batch plant's files, and the page of the manual that shows them."""

import shlex
import shutil

import pytest
from click.testing import CliRunner

from recipes.files import read_file
from stepchord.cli import main
from stepchord.demo.plant import FILES
from stepchord.demo.plant.crew import numbered
from stepchord.demo.plant.show import device_file
from tests.docs.pages import ROOT, blocks

PAGE = (ROOT / "docs/batch-plant.md").read_text()


@pytest.mark.parametrize("block", blocks(PAGE, "yaml"), ids=lambda block: block.split("\n")[0])
def test_each_excerpt_is_in_its_file(block):
    title, _, excerpts = block.partition("\n")
    text = (FILES / title.removeprefix("# from ")).read_text()
    assert [each for each in excerpts.split("# ...\n") if each not in text] == []


def test_a_copy_of_the_files_passes_the_pages_checks_without_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "plant"))
    (session,) = (each for each in blocks(PAGE, "console") if "$ stepchord check" in each)
    for each in session.split("$ stepchord ")[1:]:
        command, _, printed = each.partition("\n")
        result = CliRunner().invoke(main, shlex.split(command))
        assert (result.exit_code, result.output) == (0, printed)
    assert "warning" not in session


def test_the_demo_changes_only_the_ports_of_the_device_file(tmp_path):
    devices = {"plc": {"url": "opc.tcp://127.0.0.1:15020"}, "io": {"url": "modbus://127.0.0.1:7"}}
    expected = read_file(FILES / "devices.yaml") | {"devices": devices}
    assert read_file(device_file(tmp_path, 15020, 7)) == expected


def test_a_later_batch_has_its_own_id_and_lot_and_the_same_ingredients():
    first = read_file(FILES / "orders/lemon.yaml")
    later = numbered(first, 12)
    assert numbered(first, 1) == first
    assert later["JobOrderID"] == "lemon-12"
    assert [each["Value"] for each in later["JobOrderParameters"]] == [
        "LEM-12",
        400,
        "SYR-4711",
        "CON-208",
    ]
