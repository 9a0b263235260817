import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(lock):
    lines = (ROOT / lock).read_text().splitlines()
    return dict(line.split()[0].split("==") for line in lines if not line.startswith("#"))


def test_the_locks_pin_every_declared_dependency_within_its_range():
    extras = PROJECT["optional-dependencies"]
    for lock, wanted in {
        "requirements.lock": PROJECT["dependencies"],
        "requirements-dev.lock": extras["test"] + extras["lint"],
    }.items():
        for requirement in map(Requirement, wanted):
            pin = pins(lock).get(canonicalize_name(requirement.name))
            assert pin and pin in requirement.specifier, f"{requirement}: regenerate {lock}"


def test_the_tests_run_on_the_versions_that_users_get():
    assert pins("requirements.lock").items() < pins("requirements-dev.lock").items()
