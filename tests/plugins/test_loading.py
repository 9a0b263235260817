import subprocess
import sys

import pytest

from engine.plugins.loading import PluginError, load_plugins
from engine.settings import Settings, SettingsError
from stepchord.processes.roles import role_program
from tests.plugins.support import TRIALS
from tests.support.plant import environment_with
from tests.support.wire import RECIPE_SCHEMA


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def write(text):
        (tmp_path / "acme.py").write_text(f"from stepchord.plugins import *\n{text}")
        return "acme"

    yield write
    sys.modules.pop("acme", None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def broken(:", '"acme" (in STEPCHORD_PLUGINS) cannot be loaded: SyntaxError'),
        ("raise SystemExit('no\\nlicence')", "SystemExit: no licence"),
        ("", "offers nothing"),
        ("@handler\ndef f(call): ...", "takes a name in brackets"),
        ("@handler('echo')\ndef f(call): ...", f"twice, by {TRIALS}.echo and by acme.f"),
        (f"@reader({RECIPE_SCHEMA!r})\ndef f(data): ...", "our own dataschema"),
    ],
)
def test_a_faulty_plugin_is_named(module, text, cause):
    with pytest.raises(PluginError) as raised:
        load_plugins([TRIALS, module(text)])
    assert cause in str(raised.value)


def test_one_function_may_be_found_twice_and_have_two_names(module):
    acme = module(f"from {TRIALS} import echo\n@inbound('a')\n@inbound('b')\ndef f(message): ...")
    plugins = load_plugins([TRIALS, acme, acme])
    assert sorted(plugins.handlers) == ["echo", "try"]
    assert sorted(plugins.inbound) == ["a", "b", "odd"]


def test_the_setting_takes_module_names():
    assert Settings.from_environment({"STEPCHORD_PLUGINS": "a.b, c,"}).plugins == ("a.b", "c")
    with pytest.raises(SettingsError, match="STEPCHORD_PLUGINS must be module names"):
        Settings.from_environment({"STEPCHORD_PLUGINS": "acme.py"})


@pytest.mark.parametrize("role", ["worker", "equipment"])
@pytest.mark.slow
def test_a_role_says_one_line_and_does_not_start(role, redis_url, mqtt_url):
    environment = environment_with(plugins="absent", redis_url=redis_url, mqtt_url=mqtt_url)
    command = role_program(role, environment).command
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert line.endswith("cannot be loaded: ModuleNotFoundError: No module named 'absent'")


def test_the_public_module_is_light_and_works_beside_a_foreign_tasks_module(tmp_path):
    (tmp_path / "tasks.py").write_text("raise RuntimeError")
    code = "import sys; from stepchord.plugins import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert not {"celery", "redis", "paho", "lark", "marshmallow"} & set(loaded)
