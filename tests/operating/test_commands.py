"""The operator's commands, and their page of the manual."""

import json
import re
import shlex
from pathlib import Path

import pytest

from stepchord.cli import main
from stepchord.servers.ports import free_port
from store.jobs import history, journal
from store.jobs.stored_notes import NOTE_BYTES
from store.stations import notices
from tests.operating.floor import DOSE, KETTLE, invoke
from tests.support.core import action, push, recipe
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes

PAGE = (Path(__file__).parents[2] / "docs/commands.md").read_text()


def test_a_job_is_helped_to_its_end(floor, run):
    job = floor.submit().reply(error="cold")
    assert "J held: " in run("station", "status")
    run("job", "retry", "J")
    assert re.search(r"waits for a reply; \d+\.\d s left", run("job", "why", "J"))
    job.reply(error="cold")
    run("job", "skip", "J", "--by", "night-shift")
    run("job", "set", "J", "celsius", "-5")
    assert "celsius = -5, target = 80" in run("job", "why", "J")
    run("job", "set", "J", "celsius", "81")
    job.work()
    run("job", "set", "J", "ml", "7", "--in", "dose")
    assert json.loads(run("job", "why", "J", "--json"))["scopes"][1]["variables"][0]["value"] == 7
    job.reply().reply()
    assert "at most 14, not 15" in run("job", "answer", "J", "ph=15", status=1)
    run("job", "answer", "J", "ph=7")
    job.work().call("Clear")
    assert re.search(rf"J +{job.id} +completed +target = 80 °C", run("job", "history"))
    told = run("job", "timeline", "J")
    assert "skipped heat (by night-shift)" in told
    assert "set dose/ml = 7 (by day-shift)" in told
    assert json.loads(run("job", "export", job.id, "--json"))["outcome"] == "completed"


def test_one_of_several_prompts_is_chosen_and_text_fields_take_text(floor, run):
    fields = [{"name": "lot", "type": "string"}]
    asks = [action("prompt", name, "A", message="Lot?", fields=fields) for name in ("x", "y")]
    job = floor.submit(recipe("A", actions=asks))
    assert 'name one of "A/x", "A/y"' in run("job", "answer", "J", "lot=1", status=1)
    run("job", "answer", "J", "lot=4711", "--action", "y")
    assert ([each.action for each in job.view.prompts], job.run.variables) == (
        ["x"],
        {"lot": "4711"},
    )


def test_a_station_without_a_worker_says_so(floor, run):
    floor.submit(DOSE, parameters={"ml": 1})
    assert "No worker serves this station" in run("station", "status")


def test_calls_over_mqtt_say_who_made_them(plant, station):
    def run(*words):
        return invoke(plant.environment, [*words, "--station", station])

    url = plant.settings.mqtt
    with Mes(url, station) as mes, Equipment(url, station) as equipment:
        mes.store_recipe("wm", recipe("A", actions=[push("open", "A", stop_type="shut")]))
        mes.start("J", "wm")
        equipment.next_command("open")
        run("job", "abort", "J", "--by", "früh schicht")
        assert mes.result("J").reason.startswith("aborted by früh schicht during")
        equipment.reply(equipment.next_command("shut"), error="stuck")
        until(lambda: "stuck" in run("station", "notices"))
    run("station", "release", "--by", "day-shift")
    assert re.search(r"released +day-shift", run("station", "notices"))


def test_show_adds_what_only_redis_knows_and_does_without_it(plant, station):
    def show(*options, **settings):
        words = ["job", "show", "J", "--station", station, *options]
        return invoke(plant.environment | settings, words)

    with Mes(plant.settings.mqtt, station) as mes:
        mes.store_recipe("wm", {**KETTLE, "variables": {"temperature": 97}})
        mes.start("J", "wm")
        until(lambda: re.search(r"tripped +not_too_hot: The tank is at 97 °C", show()))
        assert json.loads(show("--json"))["JobOrderID"] == "J"
        away = show(STEPCHORD_REDIS_URL=f"redis://:secret@127.0.0.1:{free_port()}")
        assert "Interrupted/Held" in away and "cannot be read from Redis" in away
        assert "secret" not in away
        mes.call("Abort", {"JobOrderID": "J"})


def test_failures_are_one_line(floor, run, tmp_path):
    assert "there is no station" in run("station", "notices", status=1)
    floor.submit()
    refused = run("job", "why", "K", "--json", status=1)
    assert '"kind": "unknown_job"' in refused
    for words, cause in {
        ("step", "J"): "Resume is not allowed",
        ("skip", "J"): "has no held action",
        ("set", "J", "x", "1", "--in", "dose"): 'no running sub-recipe "dose"',
        ("why", "\udc80"): "not valid Unicode",
        ("export", "J", "-o", str(tmp_path / "no/file.csv")): "cannot write",
    }.items():
        (line,) = run("job", *words, status=1).splitlines()
        assert cause in line
    away = run("job", "why", "J", status=1, url=f"redis://:secret@127.0.0.1:{free_port()}")
    assert "STEPCHORD_REDIS_URL" in away and "secret" not in away


def test_users_text_cannot_drive_the_terminal(floor, run, monkeypatch):
    text = "x\x1b[2J\x9b\u202e"
    floor.submit(job_id=text).act("abort", comment=text)
    floor.submit(job_id=f"{text}2").act("pause", comment=text)
    monkeypatch.setattr("click.testing._NamedTextIOWrapper.isatty", lambda _: True)
    for words in ("history",), ("why", text), ("timeline", text), ("export", text):
        shown = run("job", *words) + run("station", "status")
        assert r"x\x1b[2J\x9b\u202e" in shown
        assert shown.replace("\n", "").isprintable()


@pytest.mark.parametrize("group", ["job", "station"])
def test_the_manual_lists_every_command_and_only_real_options(group):
    commands = main.get_command(None, group).commands
    section = PAGE.split(f"## `stepchord {group}`")[1].split("\n## ")[0]
    rows = dict(re.findall(r"^\| `([a-z-]+)(.*)", section, re.MULTILINE))
    assert rows.keys() == commands.keys()
    for name, row in rows.items():
        options = {option for each in commands[name].params for option in each.opts}
        assert options >= {"--station", "--json", *re.findall(r"--[a-z-]+", row)}


def test_the_manual_has_the_limits():
    assert f"last {journal.NOTES_KEPT:,} entries" in PAGE
    assert f"| {NOTE_BYTES // 1024} KiB" in PAGE
    assert f"last {history.CLEARED_KEPT:,} of each station" in PAGE
    assert f"last {notices.NOTICES_KEPT} of each" in PAGE


def test_the_session_in_the_manual_runs(plant, station, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("station.yaml").write_text(re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[0])
    environment = plant.environment | {"LOGNAME": "day-shift"}
    for line in re.findall(r"^\$ stepchord (.*)$", PAGE, re.MULTILINE):
        command, _, expected = line.replace("$STATION", station).partition("  # ")
        words = shlex.split(command)
        until(lambda words=words, expected=expected: expected in invoke(environment, words))
    record = Path("R-2.html").read_text()
    assert re.search(r">day-shift</td><td[^>]*>Start<", record) and ">completed<" in record
    assert "Prepare" not in record


def test_the_manuals_station_file_names_a_recipe_file(plant, station, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("station.yaml").write_text(re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    takes_a_lot = recipe("Done", parameters=[{"name": "lot", "type": "string"}])
    Path("check-in.yaml").write_text(json.dumps(takes_a_lot))

    def run(command):
        return invoke(plant.environment, [*command.split(), "--station", station])

    invoke(plant.environment, ["check", "station.yaml"])
    run("station apply station.yaml")
    output = run("job submit --work-master check-in --id B-1 --param lot=24E10 --wait")
    assert re.search(r"outcome +completed", output)
    assert re.search(r'lot +"24E10"', output)
    until(lambda: "B-1" in run("job list"))
    run("job clear B-1")
