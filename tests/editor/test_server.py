"""`stepchord edit` as a process: whom it answers, what it writes, and how it ends."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.editor.running import editing
from tests.support.waiting import until

DESCRIBE = {"op": "set", "path": ["description"], "value": "mine"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("editor")


@pytest.fixture(scope="module")
def editor(folder):
    with editing(folder / "new.yaml") as client:
        yield client


def test_it_listens_on_loopback_only(editor):
    sockets = psutil.Process(editor.process.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]


def test_it_answers_only_its_own_page(editor):
    status, headers, _ = editor.fetch(editor.address)
    assert status == 200
    assert "default-src 'none'; script-src 'self'" in headers["Content-Security-Policy"]
    before = editor.get("state")
    change = {"revision": before["revision"], "do": DESCRIBE}
    for url, body, sent in [
        (editor.origin + "/", None, {}),
        (editor.origin + "/wrong/state", None, {}),
        (editor.origin + "//state", None, {}),
        (editor.address + "state", None, {"Host": "other.example"}),
        (editor.address + "state", None, {"Origin": "http://other.example"}),
        (editor.address + "change", change, {}),
        (editor.address + "change", change, {"Origin": "http://other.example"}),
        (editor.origin + "/wrong/change", change, {"Origin": editor.origin}),
    ]:
        assert editor.fetch(url, body, sent)[0] == 403, (url, sent)
    assert editor.get("state") == before
    assert editor.fetch(editor.address + "editor/..%2Fserver.py")[0] == 404


def test_a_bad_or_late_change_is_refused_with_its_cause(editor):
    assert editor.post({"op": "format"})[0] == 400
    status, text = editor.post(DESCRIBE, revision=-1)
    assert (status, "another window" in text) == (409, True)
    assert editor.post(DESCRIBE, typed="number") == (422, 'This must be a number, not "mine".')


def test_it_writes_only_its_file_and_not_over_another_programs(editor, folder):
    text = editor.do(DESCRIBE)["text"]
    assert (editor.get("check")["faults"], editor.get("play")["case"]) == ([], "dry run")
    assert list(folder.iterdir()) == []
    assert not editor.do("save")["unsaved"]
    assert {each.name: each.read_text() for each in folder.iterdir()} == {"new.yaml": text}
    (folder / "new.yaml").write_text("steps: [")
    assert editor.get("status")["changedOnDisk"]
    assert editor.post("save")[0] == 409
    assert editor.post("reload")[0] == 422
    assert (editor.get("state")["text"], (folder / "new.yaml").read_text()) == (text, "steps: [")


@pytest.mark.slow
def test_an_edit_ends_a_check_that_is_under_way_and_does_not_wait_for_it(tmp_path):
    calls = "actions: [{step: A, name: a, interaction: recipe, work_master: sub}]"
    (tmp_path / "main.yaml").write_text(f"steps: [{{name: A, initial: true}}]\n{calls}\n")
    (tmp_path / "sub.yaml").write_text("{ID: sub, dataschema: 'urn:endless', data: {}}")
    (tmp_path / "endless.py").write_text(
        "from stepchord.plugins import reader\n"
        "@reader('urn:endless')\n"
        "def read(data):\n"
        "    while True: pass\n"
    )
    plugin = {"STEPCHORD_PLUGINS": "endless", "PYTHONPATH": ":".join([str(tmp_path), *sys.path])}
    with editing(tmp_path / "main.yaml", **plugin) as editor, ThreadPoolExecutor() as pool:
        check = pool.submit(editor.get, "check")
        until(psutil.Process(editor.process.pid).children)
        assert editor.do(DESCRIBE)["data"]["description"] == "mine"
        assert not (check.result(30) or {}).get("final")


@pytest.mark.slow
def test_it_opens_the_browser_and_warns_before_ctrl_c_loses_work(tmp_path):
    opened, browser = tmp_path / "opened", tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > {opened}\n')
    browser.chmod(0o755)
    with editing(tmp_path / "new.yaml", (), BROWSER=str(browser)) as editor:
        until(lambda: opened.exists() and opened.read_text() == editor.address + "\n")
        editor.do(DESCRIBE)
        editor.process.send_signal(signal.SIGINT)
        assert "has unsaved changes" in editor.process.stderr.readline()
        assert editor.get("status")["unsaved"]
        editor.process.send_signal(signal.SIGINT)
        assert editor.process.wait(30) == 0
