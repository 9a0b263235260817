"""`stepchord gateway FILE --check`, the JSON Schema, and the manual's files."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from bridges.gateway.failures import Kind
from bridges.gateway.file import schemas
from bridges.gateway.file.model import PACKML
from bridges.gateway.file.reader import read_device_file
from recipes.files import read_file
from tests.docs.pages import ROOT, blocks, quoted, table
from tests.gateway.tank import GUIDE, MANUALS_FILE
from tests.simulator.support import stepchord
from tests.support.core import pull, push, recipe, reset, switch

REFERENCE = (ROOT / "docs/device-file.md").read_text()
SCHEMA = json.loads(stepchord("schema", "--devices").output)
DEVICES = """\
devices:
  plc: {url: "opc.tcp://plc"}
  io: {url: "modbus://io"}
  shed: {url: "mqtt://shed"}
stations:
  tank:
    heartbeat_seconds: 0
"""
CIP = "device: plc, command: i=1, state: i=2"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(text, *options):
    Path("d.yaml").write_text(text)
    done = stepchord("gateway", "d.yaml", "--check", *options)
    return done.exit_code, done.output.splitlines()


@pytest.mark.parametrize("page", [GUIDE, REFERENCE], ids=["guide", "reference"])
def test_the_manuals_files_are_checked_as_shown_and_fit_the_schema(page, tmp_path):
    shutil.copy(ROOT / "recipes/examples/tank.yaml", tmp_path)
    for block in (each for each in blocks(page, "yaml") if each.startswith("# ")):
        (path := tmp_path / block.partition("\n")[0][2:]).write_text(block)
        if "devices" in path.name:
            jsonschema.validate(read_file(path), SCHEMA)
            assert stepchord("gateway", path, "--check").exit_code == 0
    command, _, output = blocks(page, "console")[0].partition("\n")
    done = stepchord(*command.split()[2:])
    assert (done.exit_code, done.output) == (0, output)


def test_the_schema_and_the_manual_have_every_key():
    parts = SCHEMA["$defs"]
    described = {
        schemas.DeviceFileSchema: SCHEMA,
        schemas.AvailabilitySchema: parts["device"]["properties"]["availability"],
        schemas.PhaseCommandsSchema: parts["profile"]["properties"]["commands"],
        schemas.PhaseStatesSchema: parts["profile"]["properties"]["states"],
    }
    names = ("Device", "Station", "Signal", "Write", "Until", "Reply", "Event", "Phase", "Profile")
    described |= {getattr(schemas, f"{name}Schema"): parts[name.lower()] for name in names}
    written = " ".join(quoted(REFERENCE.replace("```", "`").replace("\n", " ")))
    for schema, part in described.items():
        fields = schema().fields
        assert set(part["properties"]) == set(fields)
        assert set(part.get("required", ())) == {name for name in fields if fields[name].required}
        assert [name for name in fields if name not in written] == []
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    assert {kind for row in table(REFERENCE, "`mdcserrorkind`") for kind in quoted(row[0])} == set(
        Kind
    )


def test_the_manuals_table_is_packml(tmp_path):
    (path := tmp_path / "profile.yaml").write_text(blocks(REFERENCE, "yaml")[-1])
    assert schemas.ProfileSchema().read(read_file(path), "", []) == PACKML


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("signls: {}", 'signls: unknown key "signls"; did you mean "signals"?'),
        ("signals: {t: {device: pcl, tag: i=1}}", 't.device: there is no device "pcl"'),
        ("signals: {t: {device: plc}}", "signals.t.tag: is required"),
        ("signals: {t: {device: plc, tag: Tank.Temp}}", "write a node id, such as"),
        ("signals: {t: {device: io, tag: 'holding:1:real'}}", 'there is no type "real"; use'),
        ("signals: {t: {device: io, tag: 'holdings:1'}}", 'did you mean "holding"?'),
        ("signals: {t: {device: io, tag: 40000}}", "such numbers count from 40001"),
        ("signals: {t: {device: io, tag: 'holding:65535:int32'}}", "the last address is 65535"),
        ("signals: {t: {device: io, tag: 'coil:1:int16'}}", "it is one bit"),
        ("signals: {t: {device: io, tag: 40001, scale: 0}}", "t.scale: must not be 0"),
        ("signals: {t: {device: io, tag: 40001, scale: }}", "t.scale: expected a number"),
        (f"phases: {{c: {{{CIP}, profile: packml, parameters: {{'a}}': i=3}}}}}}", "this name"),
        ("signals: {t: {device: io, tag: 40001, field: a}}", "a Modbus tag has no fields"),
        ("signals: {t: {device: shed, tag: tele/#}}", "the topic holds a wildcard"),
        ("signals: {t: {device: shed, tag: 'a/${x}'}}", "only a command's tag can have"),
        ("signals: {t: &t {device: shed, tag: a}, T: *t}", "names ignore letter case"),
        ("commands: {a.on: [{device: io, tag: 30001, value: 1}]}", "only coils and holding"),
        ("commands: {a.on: [{device: io, tag: 40001, value: 70000}]}", "from 0 to 65535"),
        ("commands: {a.on: [{device: io, tag: 'coil:0', value: open}]}", "takes true or false"),
        ("commands: {a.on: [{device: io, tag: 'coil:0'}]}", '["a.on"][0].value: is required'),
        ("commands: {a.on: [{untl: x}]}", 'or until, or reply; did you mean "until"?'),
        ("commands: {a.on: [{until: x >}]}", '[0].until: "x >", column'),
        ("commands: {a.on: [{until: AGE(x) < 1}]}", "AGE works only in a recipe"),
        ("commands: {a.on: [{reply: {x: '${a'}}]}", "has a ${ that is not closed"),
        ("commands: {a.on: open}", "expected a list of writes, waits and replies"),
        ("events: {full: {when: levl > 1}}", '"levl" is no signal, and an event has no parameters'),
        ("events: {stepchord.hold.v1: {when: true}}", "are taken"),
        ("safe: [a.of]", 'safe[0]: there is no command "a.of"'),
        (f"phases: {{cip: {{{CIP}, profile: s88}}}}", 'there is no profile "s88"'),
        (f"phases: {{cip: {{{CIP}}}}}", "cip.profile: is required"),
        (f"phases: {{cip: {{{CIP}, profile: {{states: {{}}}}}}}}", "profile.commands: is required"),
        ("phases: {cip: {device: shed, command: a, state: b, profile: packml}}", "needs a PLC"),
    ],
)
def test_a_mistake_is_named_with_its_line(line, said):
    status, (first, *_, last) = check(f"{DEVICES}    {line}\n")
    assert (status, last.startswith("d.yaml: invalid, ")) == (1, True)
    assert first.startswith("error: d.yaml, line 8: stations.tank.") and said in first


@pytest.mark.parametrize(
    ("device", "said"),
    [
        ("'opc.tcp://me:s3cret@plc'", "expected an object"),
        ("{url: 'http://me:s3cret@plc'}", "must look like opc.tcp://"),
        ("{url: 'opc.tcp://me:s3c/ret@plc'}", "must look like opc.tcp://"),
        ("{url: 'modbus://me:s3cret@plc'}", "Modbus TCP has no login"),
        ("{url: 'mqtt://plc', user: me, password: 53053}", "must be text; put it in quotes"),
        ("{url: 'mqtt://plc', user: me, password: ab,s3cret}", "put text with a comma in quotes"),
        ("{url: 'mqtt://plc', user: me, password: 53053,53053}", "in single quotes"),
        ("{url: 'mqtt://plc', user: me, password: *s3cret }", "in single quotes"),
        ("{url: 'mqtt://plc', user: me, password: !s3cret x}", "in single quotes"),
        ("{url: 'mqtt://me:s3cret@plc', password: s3cret}", "its password is given twice"),
        ("{url: 'mqtt://plc', password: s3cret}", "it has a password, and no user"),
        ("{url: 'mqtt://plc', user: me, password_file: s3cret}", "it cannot be read: No such"),
        ("{url: 'mqtt://plc', ca_file: d.yaml}", "begin the URL with mqtts://"),
        ("{url: 'mqtts://plc', ca_file: d.yaml}", "ca_file holds no certificate"),
        ("{url: 'mqtt://plc', word_order: big}", "word_order: means nothing for MQTT"),
        ("{url: 'modbus://plc', unit: 256}", "expected from 0 to 255"),
        ("{url: 'opc.tcp://plc', security: encrypt}", "add server_cert_file and cert_file and"),
    ],
)
def test_a_mistake_in_a_device_never_shows_its_password(device, said):
    status, lines = check(f"devices:\n  plc: {device}\n")
    assert status == 1 and "d.yaml, line 2: " in lines[0] and said in lines[0]
    assert not any(part in "".join(lines) for part in ("s3c", "53053"))


def test_what_may_be_meant_is_a_warning():
    status, lines = check(
        DEVICES.replace("seconds: 0", "seconds: 2").replace("//plc", "//me:pw@plc")
        + """\
    signals: {heating: {device: plc, tag: i=1}}
    commands:
      lamp.off: [{device: shed, tag: cmnd/POWER, value: OFF}]
      heat: [{until: heatng}]
      nothing: []
    safe: [lamp.off]
  other:
    commands: {on: {device: io, tag: 00001, value: ON}}
"""
    )
    causes = ["read the password", "2.5 s apart", 'mean "heating"', "does nothing"]
    causes += ["end it with an until", "nothing is switched off"]
    assert status == 0 and lines[-1] == "d.yaml: valid, 6 warnings, 3 devices, 2 stations"
    assert [cause in line for cause, line in zip(causes, lines, strict=False)] == [True] * 6


def test_a_safe_command_cannot_need_parameters_or_start_a_phase():
    station = f"""\
    commands: {{shut: [{{device: io, tag: 'coil:${{zone}}', value: false}}]}}
    phases: {{cip: {{{CIP}, profile: packml}}}}
    safe: [shut, cip.start]
"""
    _, (first, second, _) = check(DEVICES + station)
    assert "a safe command has no parameters" in first and "sets a phase going" in second


def test_what_a_recipe_needs_and_the_file_lacks(tmp_path):
    actions = [
        push("heater.on", "A", "S", parameters={"setpiont": 70}),
        reset("heater.on", "B", cloudevent_type="heater.of"),
        pull("full", "A"),
        {**switch("pump", "A"), "cloudevent_type": "inlet_a.open", "stop_type": "drain.open"},
    ]
    signals = [{"name": "Level"}, {"name": "temprature"}]
    data = recipe("A B", "A>B", actions=actions, signals=signals, on_abort=[push("horn")])
    (tmp_path / "r.json").write_text(json.dumps(data))
    status, lines = check(MANUALS_FILE, "--recipe", "r.json")
    assert status == 1
    assert [line.replace(' station "tank-1"', "") for line in lines] == [
        'error: r.json: signals[1].name: has no signal "temprature"; did you mean "temperature"?',
        'error: r.json: actions[0].parameters: "heater.on" needs the parameter "setpoint" at'
        '; did you mean "setpiont"?',
        'error: r.json: actions[1].cloudevent_type: has no command "heater.of"'
        '; did you mean "heater.off"?',
        'warning: r.json: actions[2].cloudevent_type: makes no event "full"'
        "; other equipment must send it",
        'error: r.json: on_abort[0].cloudevent_type: has no command "horn"',
        'warning: r.json: actions[3]: "drain.open" is not under safe at, so this stays on if '
        "Stepchord dies, while the job counts it as off",
        "d.yaml: invalid, 4 errors, 2 warnings, 4 devices, 1 station",
    ]
    assert "did you mean" in check(MANUALS_FILE, "--recipe", "r.json", "--station", "tank1")[1][-1]
    report = json.loads("".join(check(MANUALS_FILE, "--recipe", "gone.yaml", "--json")[1]))
    assert not report["valid"] and report["problems"][0]["file"] == "gone.yaml"


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: f"---\n{text}...".encode(),
        lambda text: text.replace("device:", "Device:").replace("url:", "URL:").encode(),
    ],
)
def test_the_file_is_read_as_people_save_it(tmp_path, save):
    (plain := tmp_path / "plain.yaml").write_text(MANUALS_FILE)
    (saved := tmp_path / "saved.yml").write_bytes(save(MANUALS_FILE))
    assert read_device_file(saved) == read_device_file(plain) != (None, [])


def test_a_faulty_file_is_not_run(tmp_path):
    for text, said in ("devices: {a: {}}", "url: is required"), ("devices: {}", "no stations"):
        (tmp_path / "d.yaml").write_text(text)
        for command in (["gateway"], ["up", "--devices"]):
            done = stepchord(*command, "d.yaml")
            assert done.exit_code == 2 and said in done.output


def test_checking_loads_no_protocols_library(tmp_path):
    (tmp_path / "d.yaml").write_text(MANUALS_FILE)
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "stepchord",
        "gateway",
        "d.yaml",
        "--check",
    ]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "marshmallow" in imports and "asyncua" not in imports and "pymodbus" not in imports
