"""The deployment files against their schemas, and against the real commands and settings."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from dataclasses import fields
from importlib.resources import files

import click
import jsonschema
import kubernetes_validate
import pytest

from engine.settings import PREFIX, Settings
from stepchord.cli import main
from stepchord.processes.roles import ARCHIVER, ROLES
from tests.deploy.files import (
    ARCHIVER_MANIFEST,
    COMPOSE,
    DEPLOYMENTS,
    GATEWAY_MANIFESTS,
    MANIFESTS,
    MANUAL,
    OPTIONAL,
    PASSWORDS,
    REQUIRED,
    ROOT,
    SERVICES,
    UNITS,
    environment_of,
    unit_command,
    unit_roles,
)

OURS = {name: service for name, service in SERVICES.items() if "build" in service}


def role_of(words):
    """The role that these arguments start or check. Raises if the CLI would not take them."""
    name, *rest = words
    command = main.get_command(click.Context(main), name)
    return command.make_context(name, rest).params.get("role", name)


def test_compose_fits_its_schema():
    schema = files("check_jsonschema") / "builtin_schemas/vendor/compose-spec.json"
    jsonschema.validate(COMPOSE, json.loads(schema.read_text()))


@pytest.mark.parametrize(
    "manifest",
    [*MANIFESTS, *GATEWAY_MANIFESTS, ARCHIVER_MANIFEST],
    ids=lambda each: each["metadata"]["name"],
)
def test_a_manifest_fits_its_schema(manifest):
    assert kubernetes_validate.validate(manifest, "1.30", strict=True) == "1.30"


def test_every_setting_that_is_named_exists():
    known = {PREFIX + each.name.upper() for each in fields(Settings)}
    known |= {f"{PREFIX}{each.name.upper()}_FILE" for each in fields(Settings) if not each.repr}
    paths = [ROOT / "docker-compose.yml", *filter(lambda p: p.is_file(), ROOT.glob("deploy/**/*"))]
    text = MANUAL + "".join(path.read_text() for path in paths)
    assert set() < set(re.findall(rf"{PREFIX}\w+", text)) <= known


def test_the_manuals_commands_are_real():
    lines = re.findall(r"^stepchord (.*)", MANUAL, re.MULTILINE)
    assert {role_of(shlex.split(line)) for line in lines} == {"worker", "equipment"}


def test_compose_has_no_default_password_and_no_open_port():
    text = (ROOT / "docker-compose.yml").read_text()
    assert set(REQUIRED.findall(text)) == set(PASSWORDS)
    assert OPTIONAL.findall(text) == ["FLOWER_OPERATORS"]
    assert "$" not in OPTIONAL.sub("", REQUIRED.sub("", text))
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        for name, value in service["environment"].items():
            assert REQUIRED.search(value) or not re.search("PASSWORD|LOGIN|AUTH", name)


def test_compose_passes_on_the_operators_logins_and_needs_none():
    given = SERVICES["flower"]["environment"]["STEPCHORD_FLOWER_OPERATORS"]
    assert f"# {OPTIONAL.fullmatch(given)[1]}=" in (ROOT / ".env.example").read_text()
    assert Settings.from_environment(environment_of("flower")).flower_operators == ()


def test_each_compose_role_checks_itself_and_can_be_scaled():
    roles = {name: service for name, service in OURS.items() if "profiles" not in service}
    assert {role_of(service["command"]) for service in roles.values()} == {
        *ROLES,
        ARCHIVER,
        "flower",
    }
    for name, service in roles.items():
        assert role_of(service["healthcheck"]["test"][2:]) == role_of(service["command"])
        assert name == "flower" or not {"ports", "container_name", "hostname"} & service.keys()


def test_composes_broker_has_the_settings_that_the_manual_asks_for():
    reliability = (ROOT / "docs/reliability.md").read_text()
    for server, file in ("Redis", "redis/redis.conf"), ("Mosquitto", "mosquitto/compose.conf"):
        asked = set(re.findall(rf"^\| {server} \| `(.*?)`", reliability, re.MULTILINE))
        assert asked and asked <= set((ROOT / "deploy" / file).read_text().splitlines())


def test_the_image_gets_all_that_the_wheel_needs_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    first, *rules = (ROOT / ".dockerignore").read_text().split()
    admitted = {rule[1:] for rule in rules if rule.startswith("!")}
    assert first == "*"
    assert admitted == {*needed, "pyproject.toml", "README.md", "requirements.lock"}


@pytest.mark.parametrize("name", DEPLOYMENTS)
def test_a_pod_checks_its_own_role_and_has_the_files_that_it_names(name):
    pod = DEPLOYMENTS[name]["template"]["spec"]
    (container,) = pod["containers"]
    for probe, check in ("livenessProbe", "live"), ("readinessProbe", "ready"):
        words = container[probe]["exec"]["command"]
        assert words[:3] == ["stepchord", "health", check]
        assert role_of(words[1:]) == role_of(container["args"])
    maps = {m["metadata"]["name"]: m["data"] for m in MANIFESTS if m["kind"] == "ConfigMap"}
    given = [maps[source["configMapRef"]["name"]] for source in container["envFrom"]]
    named = {path for each in given for key, path in each.items() if key.endswith("_FILE")}
    items = pod["volumes"][-1]["secret"]["items"]
    assert named == {f"/secrets/{item['path']}" for item in items}
    assert all(f"--from-file={item['key']}" in MANUAL for item in items)
    assert (maps["stepchord-mqtt"] in given) == (container["args"][0] == "bridge")
    assert pod["enableServiceLinks"] is False
    user = pod["securityContext"]["runAsUser"]
    assert user and f"\nUSER {user}\n" in (ROOT / "Dockerfile").read_text()


def test_the_cluster_has_one_publisher_one_beat_and_standbys():
    replicas = {
        role_of(each["template"]["spec"]["containers"][0]["args"]): each["replicas"]
        for each in DEPLOYMENTS.values()
    }
    assert replicas == {
        "publisher": 1,
        "beat": 1,
        "flower": 1,
        "mes": 2,
        "equipment": 2,
        "worker": 2,
    }


def test_the_clusters_archiver_checks_itself_and_flower_reads_the_same_archive():
    (archiver,) = ARCHIVER_MANIFEST["spec"]["template"]["spec"]["containers"]
    (flower,) = DEPLOYMENTS["stepchord-flower"]["template"]["spec"]["containers"]
    probes = (archiver[each]["exec"]["command"][1:] for each in ("livenessProbe", "readinessProbe"))
    assert set(map(role_of, (archiver["args"], *probes))) == {ARCHIVER}
    ours, theirs = (each["env"][0]["valueFrom"]["secretKeyRef"] for each in (archiver, flower))
    assert theirs == ours | {"optional": True}
    assert f"generic {ours['name']} --from-file={ours['key']}" in MANUAL


def test_the_gateway_is_alone_and_keeps_its_data_in_each_deployment():
    claim, deployment = GATEWAY_MANIFESTS
    pod = deployment["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    assert (deployment["spec"]["replicas"], deployment["spec"]["strategy"]["type"]) == (
        1,
        "Recreate",
    )
    settings = {each["name"]: each["value"] for each in container["env"]}
    mounts = {each["mountPath"]: each["name"] for each in container["volumeMounts"]}
    (volume,) = (v for v in pod["volumes"] if v["name"] == mounts[settings[f"{PREFIX}DATA_DIR"]])
    assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    files = [path for name, path in settings.items() if name.endswith("_FILE")]
    for path in (*files, container["args"][1]):
        assert f"--from-file={path.removeprefix('/devices/')}" in MANUAL
    probes = (container[each]["exec"]["command"] for each in ("livenessProbe", "readinessProbe"))
    unit = unit_command("stepchord-gateway.service", "ExecStart", "")
    commands = (container["args"], *(words[1:] for words in (*probes, unit)))
    assert set(map(role_of, commands)) == {"gateway"}

    service = SERVICES["gateway-line-1"]
    data = service["environment"][f"{PREFIX}DATA_DIR"]
    assert f"gateway:{data}" in service["volumes"] and "gateway" in COMPOSE["volumes"]
    assert f"install -d -o stepchord {data}" in (ROOT / "Dockerfile").read_text()
    (state,) = unit_command("stepchord-gateway.service", "StateDirectory", "")
    setting = unit_command("stepchord-gateway.service", "Environment", "")
    assert setting == [f"{PREFIX}DATA_DIR=/var/lib/{state}"]


def test_each_unit_starts_and_checks_its_role():
    assert sorted(unit_roles()) == sorted([*ROLES, "flower"])
    for role in *unit_roles(), ARCHIVER:
        *shell, script = unit_command("stepchord-role@.service", "ExecStart", role)
        echo = script.replace("/opt/stepchord/bin/stepchord", "echo")
        assert role_of(subprocess.check_output([*shell, echo], text=True).split()) == role
        assert role_of(unit_command("stepchord-check@.service", "ExecStart", role)[1:]) == role


@pytest.mark.parametrize(("status", "restarts"), [("0", False), ("1", True), ("2", False)])
def test_only_a_failed_check_restarts_its_unit(status, restarts):
    *shell, script = unit_command("stepchord-check@.service", "ExecStopPost", "beat")
    words = [*shell, script.replace("systemctl", "echo")]
    said = subprocess.check_output(words, env={"EXIT_STATUS": status}, text=True)
    assert ("try-restart stepchord-role@beat.service" in said) == restarts


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_finds_no_fault_in_the_units(tmp_path):
    units = shutil.copytree(UNITS, tmp_path / "units")
    for unit in units.glob("*.service"):
        unit.write_text(unit.read_text().replace("/opt/stepchord", sys.prefix))
    names = ["stepchord.target", "stepchord-role@mes.service", "stepchord-check@mes.service"]
    names.append("stepchord-gateway.service")
    command = ["systemd-analyze", "verify", *(units / name for name in names)]
    verdict = subprocess.run(command, capture_output=True, text=True)
    assert verdict.returncode == 0 and "stepchord" not in verdict.stderr, verdict.stderr
