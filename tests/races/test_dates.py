"""Whole plants whose dates are wrong, and are set while jobs wait."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from stepchord.processes.roles import ROLES
from store import keys
from tests.races.charts import hurried
from tests.races.dates import Date
from tests.support.core import push, recipe
from tests.support.plant import Plant
from tests.support.waiting import until

pytestmark = pytest.mark.slow

DAY = 86_400
DOSE_SECONDS = 4
DOSE = recipe(
    "A B",
    f"A>B if A.T >= {DOSE_SECONDS}",
    actions=[push("open", "A", "L", duration_seconds=DOSE_SECONDS, stop_type="shut")],
)


@pytest.fixture
def site(dated_redis, own_broker, tmp_path):
    with Plant(dated_redis, own_broker, tmp_path) as plant:
        yield plant


def wait_through(upset, name, mes, equipment, inside):
    """A dose keeps its length, a timeout of a minute does not come, and a short one does."""
    equipment.auto_reply({"open": None, "shut": None, "next": None})
    mes.configure("jobacceptance", {"max_running_jobs": 10, "halt_after_faults": 0})
    charts = {"patient": hurried(60), "dose": DOSE, "silent": hurried(DOSE_SECONDS)}
    for kind, chart in charts.items():
        mes.store_recipe(kind, chart)
    began = time.monotonic()
    for kind in charts:
        mes.start(f"{kind}-{name}", kind)
    commands = {c.attributes["joborderid"]: c for c in (equipment.next_command("x") for _ in "12")}
    equipment.next_command("open")
    until(lambda: not inside.redis.exists(keys.outbox(inside.station)))
    upset()
    equipment.next_command("shut")
    assert time.monotonic() - began >= DOSE_SECONDS
    assert mes.result(f"silent-{name}").outcome == "timeout"
    equipment.reply(commands[f"patient-{name}"])
    assert mes.result(f"patient-{name}").outcome == "completed"


def test_the_dates_of_our_own_hosts_do_not_matter(site, tmp_path, mes, equipment, inside):
    dates = {role: Date(tmp_path / f"{role}-date") for role in ROLES}

    def scatter(sign):
        for number, date in enumerate(dates.values(), 1):
            date.set(sign * (-1) ** number * number * DAY)

    scatter(1)
    for child in [date.spawn(site, role) for role, date in dates.items()]:
        child.wait_ready()
    for sign in (-1, 1):
        wait_through(lambda sign=sign: scatter(sign), sign, mes, equipment, inside)
    assert not inside.redis.exists(keys.CLOCK_SKEW)


def test_redis_date_is_set_while_all_runs(site, date, mes, equipment, inside):
    site.start_all()
    for offset in (DAY, -DAY):
        wait_through(lambda offset=offset: date.set(offset), offset, mes, equipment, inside)
    logs = "\n".join(map(site.log, ROLES))
    assert logs.count("Redis's clock jumped") == 2


@pytest.mark.parametrize("offset", [DAY, -DAY])
def test_redis_date_is_set_while_all_is_down(site, date, mes, equipment, inside, offset):
    def restart():
        for role in ROLES:
            site.kill(role)
        site.redis.kill()
        date.set(offset)
        site.redis.start()
        site.start_all()

    site.start_all()
    wait_through(restart, "J", mes, equipment, inside)


def test_a_start_time_follows_the_date(site, date, mes, equipment):
    site.start_all()
    mes.store_recipe("wm", recipe("A"))
    mes.start("J", "wm", StartTime=(datetime.now(UTC) + timedelta(hours=1)).isoformat())
    mes.wait_state("J", 2, 1)
    date.set(DAY)
    assert mes.result("J").outcome == "completed"
