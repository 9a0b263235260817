import pytest

from engine.settings import Settings
from graph.station.station import Station
from stepchord.doctor.plant import check_plant
from stepchord.servers.data_directory import claimed
from stepchord.servers.ports import free_port
from store import keys
from store.monitoring import presence
from store.monitoring.presence import Presence
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.format import dump
from store.stations.record import station_names
from tests.doctor.support import doctor, faults, invoke
from tests.support.wire import Mes


@pytest.fixture
def nowhere():
    port = free_port()
    return {"redis_url": f"redis://127.0.0.1:{port}", "mqtt_url": f"mqtt://127.0.0.1:{port}"}


@pytest.fixture
def db(own_redis):
    with connect(own_redis.url) as redis:
        yield Database(redis, 60)


def add_station(db, station):
    db.redis.sadd(keys.STATIONS, station.name)
    db.redis.hset(keys.station(station.name), "record", dump(station))


def plant_faults(db, *stations):
    return faults(check_plant(db, Settings(), stations))


def test_a_working_plant_is_found_as_up_leaves_it_and_is_not_disturbed(plant, station, tmp_path):
    for name, server in ("redis", plant.redis), ("mqtt", plant.broker):
        (tmp_path / name).mkdir()
        (tmp_path / name / "port").write_text(server.url.split(":")[2].removesuffix("/0"))
    with Mes(plant.settings.mqtt, station) as mes:
        mes.configure("equipment", {"ID": "press"})
    with claimed(tmp_path):
        result = invoke("doctor", "--station", station, data_dir=tmp_path)
    assert result.exit_code == 0, result.output
    assert f"{station}: All three bridges run; workers: 1\nNo problems found." in result.output
    with connect(plant.settings.redis) as redis:
        assert not [name for name in station_names(redis) if "doctor" in name]
        assert not redis.keys("*doctor*")
    assert "doctor" not in plant.log("equipment") + plant.log("mes") + plant.log("publisher")


def test_everything_that_is_wrong_is_told_at_once(nowhere):
    status, findings = doctor(**nowhere, sweep_second=1, zzz=1, plugins="no_such_module")
    assert status == 1
    assert [(each["check"], each["level"]) for each in findings] == [
        ("settings", "problem"),
        ("settings", "warning"),
        ("plugins", "problem"),
        ("broker", "problem"),
        ("redis", "problem"),
    ]
    remedies = "mean STEPCHORD_SWEEP_SECONDS?", "unset", "no_such_module", "MQTT_URL", "REDIS_URL"
    assert all(words in each["text"] for words, each in zip(remedies, findings, strict=True))


def test_a_wrong_value_is_a_finding(nowhere):
    status, (finding,) = doctor(**nowhere, sweep_seconds="soon")
    assert status == 1
    assert "STEPCHORD_SWEEP_SECONDS must be a number" in finding["text"]


def test_missing_processes(db):
    assert list(plant_faults(db)) == ["sweeper", "worker", "mes", "equipment", "publisher"]
    for name in "press-7", "press-8":
        add_station(db, Station(name))
    for role in "beat", "mes", "equipment", "publisher":
        presence.announce(db.redis, Presence(role))
    presence.announce(db.redis, Presence("worker", ("press-7",)))
    assert plant_faults(db, "press-7") == {}
    assert plant_faults(db) == {
        "worker": "problem: No worker serves this station; "
        "start `stepchord worker --station press-8`"
    }
    assert "did you mean 'press-7'?" in plant_faults(db, "pres-7")["station"]


def test_a_late_sweeper_and_stations_that_cannot_work(db):
    add_station(db, Station("halted", halted="a stop command failed"))
    add_station(db, Station("deaf"))
    presence.announce(db.redis, Presence("beat"))
    long_ago = db.clock.now().steady - 60_000
    db.redis.zadd(keys.DEADLINES, {"anything": long_ago})
    db.redis.zadd(keys.overdue("deaf"), {"a run": long_ago})
    assert "s behind; see the log" in plant_faults(db)["sweeper"]
    assert "station release --station halted" in plant_faults(db, "halted")["station"]
    assert "cut off" in plant_faults(db, "deaf")["station"]
