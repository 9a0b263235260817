from dataclasses import fields, is_dataclass

import stepchord
from engine.celery import names
from engine.settings import PREFIX, Settings
from stepchord import plugins
from stepchord.cli import main
from tests.docs.pages import ROOT, quoted, table

PAGE = (ROOT / "docs/reference.md").read_text()


def listed(header):
    return sorted(name for row in table(PAGE, header) for name in quoted(row[0]))


def public(cls):
    return sorted(name for name in vars(cls) if not name.startswith("_"))


def test_every_command_with_only_real_options():
    assert listed("Command") == [f"stepchord {name}" for name in main.list_commands(None)]
    for name, does in table(PAGE, "Command"):
        command = main.get_command(None, quoted(name)[0].split()[1])
        options = {option for each in command.params for option in each.opts}
        assert {word for word in quoted(does) if word.startswith("--")} <= options


def test_every_setting_with_its_default():
    settings = {PREFIX + each.name.upper(): each for each in fields(Settings)}
    assert listed("Setting") == sorted(settings)
    for name, default, _ in table(PAGE, "Setting"):
        setting = settings[quoted(name)[0]]
        assert name.endswith("†") == (not setting.repr), name
        if default == "none":
            assert setting.default in ("", ()), name
        else:
            assert setting.metadata["read"](default.strip("`")) == setting.default, name
    assert f"`{Settings().redis}` or `{Settings().mqtt}`" in PAGE


def test_celerys_names():
    steps = dict.fromkeys((names.STEP, names.CONVERGE, names.CALL), names.station_queue("<name>"))
    queues = {task.strip("`"): queue.strip("`") for task, queue, _ in table(PAGE, "Task")}
    assert queues == steps | {names.SWEEP: names.SWEEP_QUEUE}
    ours = {value for value in vars(names).values() if str(value).startswith("stepchord.")}
    assert ours <= set(quoted(PAGE))


def test_the_python_surface():
    assert listed("From `stepchord`") == sorted(stepchord.__all__)
    assert listed("From `stepchord.plugins`") == sorted(plugins.__all__)
    assert listed("`MesClient` method") == public(stepchord.MesClient)
    for name, meaning in table(PAGE, "From `stepchord`"):
        if is_dataclass(record := getattr(stepchord, name.strip("`"))):
            assert sorted(quoted(meaning)) == public(record)
