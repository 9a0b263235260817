"""The deployment files, read as their tools would read them."""

import re
import shlex
from pathlib import Path

from ruamel.yaml import YAML

ROOT = Path(__file__).parents[2]
UNITS = ROOT / "deploy/systemd"
MANUAL = (ROOT / "docs/running.md").read_text()
COMPOSE = YAML(typ="safe").load(ROOT / "docker-compose.yml")
SERVICES = COMPOSE["services"]
MANIFESTS = [
    document
    for path in sorted((ROOT / "deploy/kubernetes").glob("*.yaml"))
    for document in YAML(typ="safe").load_all(path)
]
GATEWAY_MANIFESTS = list(YAML(typ="safe").load_all(ROOT / "deploy/kubernetes/gateway/line-1.yaml"))
ARCHIVER_MANIFEST = YAML(typ="safe").load(ROOT / "deploy/kubernetes/archive/archiver.yaml")
DEPLOYMENTS = {m["metadata"]["name"]: m["spec"] for m in MANIFESTS if m["kind"] == "Deployment"}
REQUIRED = re.compile(r"\$\{(\w+)(?::\?[^}]*|:-\$\{\w+:\?[^}]*\})\}")
"""A password from `.env`. One that a released `.env` lacks falls back to another."""
OPTIONAL = re.compile(r"\$\{(\w+):-\}")
PASSWORDS = {
    name: f"{name} with :@/#'\" $x \\n"
    for name in re.findall(r"^(\w+)=$", (ROOT / ".env.example").read_text(), re.MULTILINE)
}


def environment_of(service):
    """Its settings with a `.env` that has only the passwords."""
    given = {name: OPTIONAL.sub("", v) for name, v in SERVICES[service]["environment"].items()}
    return {name: REQUIRED.sub(lambda m: PASSWORDS[m[1]], text) for name, text in given.items()}


def unit_command(unit, key, role):
    (line,) = re.findall(rf"^{key}=\+?(.*)", (UNITS / unit).read_text(), re.MULTILINE)
    return shlex.split(line.replace("%i", role).replace("$$", "$"))


def unit_roles():
    return re.findall(r"stepchord-role@(\w+)", (UNITS / "stepchord.target").read_text())
