"""What the user of a command or a role sees of guarded servers."""

import re

import pytest

from stepchord.processes.roles import ROLES
from stepchord.servers.ports import free_port
from tests.security.site import MARK
from tests.security.test_clients import faults
from tests.security.test_plant import STATION, stepchord
from tests.support.plant import Plant
from tests.support.waiting import until

pytestmark = pytest.mark.slow


def test_the_demo_runs(site):
    done = stepchord("demo", **site.access("demo"), jobs_prefix="app/j", equipment_prefix="app/e")
    assert done.returncode == 0, done.stderr
    assert MARK not in done.stdout + done.stderr


@pytest.mark.parametrize("server", ["redis", "mqtt"])
@pytest.mark.parametrize(
    "fault", ["wrong CA", "wrong host name", "no certificate", "wrong password"]
)
def test_roles_and_commands_say_why_they_are_refused(site, tmp_path, server, fault):
    changes, said = faults(site)[fault]
    wrong = {name: text for name, text in site.access(**changes).items() if name.startswith(server)}
    access = site.access() | wrong
    command = "history" if server == "redis" else "list"
    done = stepchord("job", command, "--station", STATION, **access)
    assert re.fullmatch(f"Error: .*({said}).*\n", done.stderr)
    assert MARK not in done.stderr
    roles = (*ROLES, "flower") if server == "redis" else ("mes", "equipment", "publisher")
    with Plant(*site.servers, tmp_path) as plant:
        plant.configure(**access, jobs_prefix=f"app/{free_port()}")
        children = [plant.spawn(role) for role in roles]
        for role in roles:
            until(lambda role=role: re.search(said, plant.log(role)), 60, f"{role} to say why")
        for child in children:
            assert not re.search(f"{MARK}|Traceback", plant.log(child.name))
