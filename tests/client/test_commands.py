"""`stepchord job` and `stepchord station`, against a live plant."""

import json
from urllib.parse import urlsplit

import pytest
from click.testing import CliRunner

from stepchord.cli import main
from stepchord.servers.data_directory import claimed
from stepchord.servers.ports import free_port
from tests.client.support import AT_ONCE, results_listed
from tests.support.waiting import until

STATION_FILE = """\
workmaster: [{ID: filed, recipe: recipes\\one.json}]
equipment: [press, 4711]
personnel: {ID: no}
physical_asset: [007]
MaterialClass: [steel]
materialdefinition: [{MaterialDefinitionID: S235}]
jobacceptance: {max_running_jobs: 2}
"""


@pytest.fixture
def run(plant, station):
    def invoke(*words, status=0, **settings):
        environment = plant.environment | {f"STEPCHORD_{k}": v for k, v in settings.items()}
        words = [*map(str, words), "--station", station]
        done = CliRunner(env=environment).invoke(main, words, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return invoke


def test_all_seven_kinds_are_applied_shown_and_removed(run, mes, tmp_path):
    (tmp_path / "recipes").mkdir()
    (tmp_path / "recipes/one.json").write_text(json.dumps(AT_ONCE), "utf-8-sig")
    (file := tmp_path / "station.yaml").write_text(STATION_FILE, "utf-16", newline="\r\n")
    run("station", "apply", file)
    stored = json.loads(run("station", "show", "--json").stdout)["configuration"]
    assert [each["ID"] for each in stored.pop("workmaster")] == ["at-once", "filed", "waits"]
    assert stored.pop("jobacceptance")["max_running_jobs"] == 2
    assert stored == {
        "equipment": ["4711", "press"],
        "personnel": ["no"],
        "physicalasset": ["007"],
        "materialclass": ["steel"],
        "materialdefinition": ["S235"],
    }
    assert "completed" in run("job", "submit", "--work-master", "filed", "--wait").stdout
    assert "4711, press" in run("station", "show").stdout
    run("station", "apply", file, "--remove")
    assert "press" not in run("station", "show").stdout
    assert "released" in run("station", "release").stdout


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("equipmnt: [a]", "did you mean 'equipment'"),
        ("equipment: [1.10]", "an id in quotes"),
        ("workmaster: {ID: w, recipe: lost.json}", "lost.json: No such file"),
        ("workmaster: {ID: w, data: {steps: []}}", "done: nothing (invalid_recipe"),
        ("{equipment: a, jobacceptance: {max_running_jobs: 0}}", "done: equipment ("),
    ],
)
def test_a_faulty_station_file_is_one_line(run, tmp_path, text, said):
    (file := tmp_path / "station.yaml").write_text(text)
    (line,) = run("station", "apply", file, status=1).stderr.splitlines()
    assert said in line


def test_options_override_an_order_file(run, mes, tmp_path):
    (file := tmp_path / "order.yaml").write_text(
        "job_order_id: 17\nwork_master_id: waits\n"
        "job_order_parameters: [{id: Size, value: 1}, {id: day, value: 2027-03-01}]"
    )
    options = "--work-master at-once --param size=2.5 --param lot=007 --param wet=true --priority 3"
    when = "--start-time=2020-01-01T06:00+01:00"
    result = json.loads(
        run("job", "submit", file, *options.split(), when, "--wait", "--json").stdout
    )
    assert result == mes.response("17").data
    assert mes.response("17").variables == {
        "day": "2027-03-01",
        "size": 2.5,
        "lot": "007",
        "wet": True,
    }


def test_methods_and_exit_statuses(run, mes):
    assert run("job", "submit", "--work-master=waits", "--id=A", "--hold").stdout == "A\n"
    run("job", "update", "--work-master=waits", "--id=A", "--start-time=2999-01-01")
    run("job", "start", "A")
    assert "AllowedToStart/Waiting" in run("job", "show", "A").stdout
    run("job", "revoke-start", "A")
    refused = json.loads(run("job", "pause", "A", "--json", status=1).stdout)
    assert (refused["ReturnStatus"], refused["kind"]) == (8, "wrong_state")
    run("job", "cancel", "A")
    assert "unknown_job" in run("job", "show", "A", status=1).stderr


def test_waiting_for_a_job_that_does_not_complete_exits_1(run, tmp_path):
    recipe = {"steps": [{"name": "Check", "initial": True, "assert": [{"condition": "FALSE"}]}]}
    master = {"ID": "fails", "data": AT_ONCE | recipe}
    (file := tmp_path / "station.json").write_text(json.dumps({"workmaster": master}))
    run("station", "apply", file)
    done = run("job", "submit", "--work-master=fails", "--wait", status=1)
    assert "Aborted" in done.stdout
    assert "did not complete" in done.stderr


def test_users_text_stays_text(run, mes):
    job_id = "[bold]x\x1b[2J\n\u202e"
    shown = run("job", "submit", "--work-master=at-once", "--id", job_id, "--wait").stdout
    until(lambda: results_listed(mes))
    for text in shown, run("job", "list").stdout:
        assert r"[bold]x\x1b[2J\n\u202e" in text
    assert json.loads(run("job", "list", "--json").stdout)[0]["job_order_id"] == job_id


def test_servers_that_cannot_be_reached(run, mes):
    nowhere = f"127.0.0.1:{free_port()}"
    done = run("job", "list", status=1, MQTT_URL=f"mqtt://me:secret@{nowhere}")
    (line,) = done.output.splitlines()
    assert line.startswith(f"Error: cannot reach the MQTT broker at {nowhere}")
    done = run("station", "show", REDIS_URL=f"redis://{nowhere}/0")
    assert "no jobs" in done.stdout
    assert "configuration is not shown" in done.stderr


def test_the_ports_of_a_running_plant_are_found(run, plant, mes, tmp_path):
    for name, url in ("mqtt", plant.settings.mqtt), ("redis", plant.settings.redis):
        (tmp_path / name).mkdir()
        (tmp_path / name / "port").write_text(str(urlsplit(url).port))
    unset = {"MQTT_URL": "", "REDIS_URL": "", "DATA_DIR": str(tmp_path)}
    with claimed(tmp_path):
        assert "at-once, waits" in run("station", "show", **unset).stdout
        assert "0 running" in run("station", "status", **unset).stdout
