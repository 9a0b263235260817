"""Each finding about a server, from a real one that has the fault."""

import re
from pathlib import Path

import pytest

from bridges.mqtt.client import SESSION_SECONDS
from bridges.mqtt.link import Link
from stepchord.doctor import broker
from stepchord.doctor.storage import check_redis
from stepchord.mes.connection import next_message
from stepchord.servers.ports import free_port
from stepchord.servers.programs import mqtt_server, redis_server
from stepchord.servers.reachability import redis_fault
from store.redis.connection import connect
from tests.doctor.support import faults, misconfigured, relayed, settings_for

ACL = (Path(__file__).parents[2] / "deploy/mosquitto/acl.example").read_text()
slow = pytest.mark.slow


def redis_faults(url):
    with connect(url) as redis:
        return faults(check_redis(redis, url))


def broker_faults(url):
    return faults(broker.check_broker(settings_for(url)))


@pytest.mark.parametrize(
    ("lines", "check", "words"),
    [
        ("appendonly no", "redis.durability", "problem: .*`appendonly yes`"),
        ("appendfsync everysec", "redis.durability", "problem: .*`appendfsync always`"),
        ("maxmemory-policy allkeys-lru", "redis.durability", "problem: .*noeviction"),
        ("maxmemory 500kb", "redis.memory", "problem: .*`maxmemory`.*raise that"),
        ('rename-command INFO ""', "redis.durability", "warning: Redis refuses INFO"),
    ],
)
def test_a_misconfigured_redis(lines, check, words, tmp_path):
    with misconfigured(redis_server, tmp_path, lines) as server:
        found = redis_faults(server.url)
    assert list(found) == [check]
    assert re.match(words, found[check])


def test_a_redis_that_fills_up_or_is_a_replica(own_redis):
    with connect(own_redis.url) as redis:
        redis.setrange("ballast", 20_000_000, "x")
        redis.config_set("maxmemory", int(redis.info()["used_memory"] / 0.82))
        assert redis_faults(own_redis.url)["redis.memory"].startswith("warning")
        redis.replicaof("127.0.0.1", free_port())
        assert "is a replica" in redis_fault(settings_for(own_redis.url))


def test_an_old_and_distant_redis(redis_url):
    with connect(redis_url) as redis:
        version = f"redis_version:{redis.info()['redis_version']}".encode()
    with relayed(redis_url, version, b"redis_version:6.0.".ljust(len(version), b"9"), 0.005) as url:
        found = redis_faults(url)
    assert "install 6.2 or later" in found["redis.version"]
    assert "move Redis closer" in found["redis.latency"]


@pytest.mark.mosquitto
def test_a_broker_with_nagle_and_without_retained_messages(tmp_path):
    lines = "retain_available false\nset_tcp_nodelay false"
    with misconfigured(mqtt_server, tmp_path, lines) as server:
        found = broker_faults(server.url)
    assert list(found) == ["broker.latency", "broker.retained"]
    assert "`set_tcp_nodelay true`" in found["broker.latency"]
    assert "`retain_available true`" in found["broker.retained"]


@pytest.mark.mosquitto
@pytest.mark.parametrize(
    ("check", "identifier", "asked", "granted"),
    [("broker.expiry", b"\x02", 1, 60), ("broker.sessions", b"\x11", SESSION_SECONDS, 0)],
)
def test_a_broker_that_ignores_an_interval(
    mqtt_url, check, identifier, asked, granted, monkeypatch
):
    monkeypatch.setattr(broker, "_EXPIRED_SECONDS", 0)
    with relayed(mqtt_url, identifier + asked.to_bytes(4), identifier + granted.to_bytes(4)) as url:
        assert broker_faults(url)[check].startswith("problem")


@pytest.mark.mosquitto
def test_a_broker_that_refuses_the_protocol_version(mqtt_url):
    with relayed(mqtt_url, b"MQTT\x05", b"MQTT\x06") as url:
        assert "names an MQTT 5 broker" in broker_faults(url)["broker"]


@pytest.mark.mosquitto
@pytest.mark.parametrize(
    ("old", "new", "denied"),
    [
        pytest.param("topic write app/jobs/+/events", "", "write app/jobs/+/events", marks=slow),
        ("readwrite app/equipment", "read app/equipment", "write app/equipment/+/marker"),
        pytest.param("readwrite app/eq", "write app/eq", "read app/equipment/+/marker", marks=slow),
    ],
)
def test_a_right_that_is_missing(old, new, denied, tmp_path):
    (tmp_path / "acl").write_text(ACL.replace(old, new))
    with misconfigured(mqtt_server, tmp_path, "acl_file acl") as server:
        found = broker_faults(server.url.replace("//", "//stepchord@"))
    assert list(found) == ["broker.topics"]
    assert f"may not {denied};" in found["broker.topics"]


@pytest.mark.mosquitto
def test_the_example_acl_is_enough_and_nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(broker.secrets, "token_hex", lambda _: "0")
    (tmp_path / "acl").write_text(ACL + "user admin\ntopic readwrite #\n")
    with misconfigured(mqtt_server, tmp_path, "acl_file acl") as server:
        assert broker_faults(server.url.replace("//", "//stepchord@")) == {}
        admin = server.url.replace("//", "//admin@")
        with Link(admin, "stepchord-doctor-0-away", session=True) as link:
            assert not link.resumed
            link.subscribe(["#"], retained=True)
            assert next_message(link, 0.2) is None
