"""The warnings about a Redis that can lose a job."""

import pytest

from stepchord.processes import supervisor
from stepchord.processes.roles import ROLES
from store.redis.connection import connect
from store.redis.durability import risks
from tests.support.waiting import until


@pytest.mark.parametrize(
    ("setting", "value", "remedy"),
    [
        ("appendonly", "no", "`appendonly yes`"),
        ("appendfsync", "everysec", "`appendfsync always`"),
        ("maxmemory-policy", "volatile-lru", "`maxmemory-policy noeviction`"),
    ],
)
def test_each_risk_is_named_with_its_remedy(own_redis, setting, value, remedy):
    redis = connect(own_redis.url)
    assert risks(redis) == []
    redis.config_set(setting, value)
    (risk,) = risks(redis)
    assert f"set {remedy}" in risk


@pytest.mark.parametrize(("forbidden", "said"), [("config", []), ("info", ["Redis refuses INFO"])])
def test_a_redis_that_will_not_tell(own_redis, forbidden, said):
    redis = connect(own_redis.url)
    redis.execute_command("ACL", "SETUSER", "default", f"-{forbidden}")
    assert [risk.partition(",")[0] for risk in risks(redis)] == said


@pytest.mark.slow
def test_each_role_warns_once_however_often_it_connects(site):
    redis = connect(site.redis.url)
    redis.config_set("appendonly", "no")
    site.start_all()
    redis.client_kill_filter(_type="pubsub")
    until(lambda: site.log("equipment").count(": ready") == 2)
    assert [site.log(role).count("is not persistent") for role in ROLES] == [1] * len(ROLES)


def test_up_shows_each_warning_once(site, monkeypatch):
    redis = connect(site.redis.url)
    redis.config_set("appendonly", "no"), redis.config_set("maxmemory-policy", "allkeys-lru")
    monkeypatch.setattr(supervisor, "ROLES", ("mes", "equipment"))
    lines = []
    with supervisor.Supervisor(site.environment, relay=lambda _, line: lines.append(line)):
        said = "\n".join(lines)
    assert [said.count(words) for words in (": ready", "not persistent", "may evict")] == [2, 1, 1]
