import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from click.testing import CliRunner

from stepchord import MesClient
from stepchord.cli import main
from stepchord.processes.child import Child, Program
from tests.support.plant import environment_with

SCRIPTS = Path(sys.executable).parent
CELERY = [str(SCRIPTS / "celery"), "-A", "stepchord"]


def run(command, directory, environment):
    return subprocess.run(
        command, cwd=directory, env=environment, capture_output=True, text=True, timeout=60
    )


@pytest.mark.parametrize("entry", [[SCRIPTS / "stepchord"], [sys.executable, "-m", "stepchord"]])
def test_help_imports_neither_celery_nor_redis_nor_foreign_modules(entry, foreign_directory):
    (foreign_directory / "click.py").write_text("raise SystemExit(1)")
    environment = environment_with() | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = run([*entry, "--help"], foreign_directory, environment)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "worker" in done.stdout
    heavy = {"celery", "kombu", "redis", "lark", "marshmallow", "msgspec", "paho", "rich", "graph"}
    assert imported & {"click", *heavy} == {"click"}


def test_help_sums_up_every_command_as_its_own_help_does():
    listing = " ".join(CliRunner().invoke(main, ["--help"]).output.split())
    for name in main.list_commands(None):
        summary = " ".join(main.get_command(None, name).help.partition("\n\n")[0].split())
        assert f"{name} {summary}".replace("- ", "-") in listing.replace("- ", "-")


def test_version():
    assert CliRunner().invoke(main, ["--version"]).output == f"stepchord {version('stepchord')}\n"


@pytest.mark.parametrize(
    "command",
    [
        *([SCRIPTS / "stepchord", word] for word in ("up", "worker", "beat", "flower")),
        [SCRIPTS / "stepchord", "bridge", "mes"],
        [*CELERY, "inspect", "ping"],
    ],
)
def test_a_wrong_setting_is_one_line(command, tmp_path):
    done = run(command, tmp_path, environment_with(redis_url="nonsense"))
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "STEPCHORD_REDIS_URL must look like" in line


BAD_STATIONS = {
    **dict.fromkeys(["", "a/b", "+", "#"], "must be one topic level"),
    "line-1\r": "holds the character U+000D",
    "line\n1": "holds the character U+000A",
}


@pytest.mark.parametrize("station", BAD_STATIONS)
@pytest.mark.parametrize(
    "words", ["worker", "bridge mes", "doctor", "equipment", "job list", "station status"]
)
def test_every_command_checks_a_stations_name_alike(words, station):
    # The wrong setting keeps the command from starting, should the station be let through.
    runner = CliRunner(env={"STEPCHORD_REDIS_URL": "nonsense"})
    result = runner.invoke(main, [*words.split(), "--station", station])
    assert result.exit_code == 2
    assert BAD_STATIONS[station] in result.output


@pytest.mark.parametrize("station", BAD_STATIONS)
def test_so_does_the_client(station):
    with pytest.raises(ValueError, match=re.escape(BAD_STATIONS[station])):
        MesClient("nonsense", station)


@pytest.mark.slow
def test_plain_celery_works_from_a_foreign_directory(own_plant, foreign_directory):
    environment = own_plant.environment
    command = [*CELERY, "worker", "--concurrency=1", "--loglevel=INFO"]
    worker = Child(Program("celery", command, r"@\S+ ready\.", foreign_directory, environment))
    own_plant.children.append(worker)
    worker.start()
    done = run([*CELERY, "inspect", "ping", "--timeout=2"], foreign_directory, environment)
    assert "pong" in done.stdout, done.stderr
