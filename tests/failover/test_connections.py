"""Connections that break or fall silent, lost rights, and servers that will not do."""

import re
from contextlib import suppress

import pytest
from redis import ResponseError

from engine.settings import Settings, SettingsError
from stepchord.servers.programs import redis_server
from store import keys
from store.redis import durability
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.transaction import Transaction
from tests.doctor.support import doctor, misconfigured
from tests.failover.support import DOSING, got
from tests.gateway.cable import Cable
from tests.support.servers import serving
from tests.support.waiting import until

slow = pytest.mark.slow


class MovingName(Cable):
    """After `move`, the old connections swallow everything, and new ones reach the server."""

    def move(self):
        self.dead = set(self._sockets)

    dead = frozenset()

    def _relay(self, client, server):
        cable = self

        class End:
            def __init__(self, end):
                self._end, self.recv = end, end.recv

            def sendall(self, data):
                if self._end not in cable.dead:
                    self._end.sendall(data)

            def shutdown(self, how):
                if self._end not in cable.dead:
                    self._end.shutdown(how)

        super()._relay(End(client), End(server))


def finish_a_job(site, mes, equipment):
    site.start_all()
    equipment.auto_reply({"*": {}})
    mes.store_recipe("wm", DOSING)
    mes.start("J", "wm")
    assert mes.result("J").value("outcome") == "completed"


def redis_findings(url, own_broker):
    found = doctor(redis_url=url, mqtt_url=own_broker.url)[1]
    return " ".join(each["text"] for each in found if each["level"] != "ok")


@pytest.mark.parametrize("lost", ["request", "answer"])
def test_a_commit_whose_link_breaks_is_made_once(own_redis, lost):
    with Cable(own_redis.url) as cable:
        db = Database(connect(cable.url), 60)

        def count():
            tx = Transaction(db)
            tx.write("SET", "count", int(tx.watch("GET", "count") or 0) + 1)
            return tx.commit()

        assert count()
        cable.cut_at(re.compile(b"EVALSHA"), lost)
        assert count()
        assert (cable.cuts, db.redis.get("count")) == (1, b"2")


@pytest.mark.parametrize("taken", ["resetchannels", "-rpush"])
def test_a_lost_right_leaves_every_write_or_none(own_redis, taken):
    admin = connect(own_redis.url)
    if taken == "-rpush" and admin.info()["redis_version"] < "7":
        pytest.skip("before Redis 7, a script cannot try its rights")
    admin.execute_command("ACL", "SETUSER", "us", "on", ">word", "~*", "&*", "+@all", taken)
    tx = Transaction(Database(connect(own_redis.url.replace("//", "//us:word@")), 60))
    for write in (("SET", "a", 1), ("PUBLISH", keys.WAKE_EQUIPMENT, "s"), ("RPUSH", "b", 1)):
        tx.write(*write)
    with suppress(ResponseError):
        tx.commit()
    assert admin.exists("a", "b") in (0, 2)


@slow
def test_a_job_is_aborted_whole_once_its_user_has_the_channels_again(
    site, mes, equipment, own_broker
):
    admin, url = connect(site.redis.url), site.redis.url.replace("//", "//us:word@")
    admin.execute_command("ACL", "SETUSER", "us", "on", ">word", "~*", "&*", "+@all")
    site.configure(redis_url=url)
    site.start_all()
    mes.store_recipe("wm", DOSING)
    mes.start("J", "wm")
    equipment.reply(equipment.next_command("fill"))
    equipment.reply(equipment.next_command("valve.on"))
    equipment.next_command("dose")  # It stays unanswered, or the job might end before the Abort.
    equipment.auto_reply({"valve.off": {}})
    admin.execute_command("ACL", "SETUSER", "us", "resetchannels")
    ticket = mes.send("Abort", {"JobOrderID": "J"})
    assert "give it `&*`" in redis_findings(url, own_broker)
    admin.execute_command("ACL", "SETUSER", "us", "&*")
    assert mes.answer(ticket).data["ReturnStatus"] == 1
    assert mes.result("J", 40).value("outcome") == "aborted"
    equipment.next_command("valve.off")
    assert got(equipment).count("valve.off") == 1


@slow
def test_work_goes_on_when_the_host_falls_silent_and_its_name_moves(site, mes, equipment):
    with MovingName(site.redis.url) as name:
        site.configure(redis_url=name.url)
        site.start_all()
        mes.store_recipe("wm", DOSING)
        mes.start("J", "wm")
        fill = equipment.next_command("fill")
        equipment.auto_reply({"*": {}})
        name.move()
        equipment.reply(fill)
        assert mes.result("J", 20).value("outcome") == "completed"
    assert sorted(got(equipment)) == ["dose", "fill", "valve.off", "valve.on"]


@slow
def test_a_primary_that_becomes_a_replica_is_let_go_of(site, mes, equipment, tmp_path):
    with serving(redis_server, tmp_path / "next") as successor, Cable(site.redis.url) as name:
        old, new = connect(site.redis.url), socket_of(successor)
        old.config_set("repl-diskless-sync-delay", 0)
        connect(successor.url).replicaof(*socket_of(site.redis))
        until(lambda: old.info("replication").get("slave0", {}).get("state") == "online")
        site.configure(redis_url=name.url)
        site.start_all()
        mes.store_recipe("wm", DOSING)
        mes.start("J", "wm")
        equipment.reply(equipment.next_command("fill"))
        equipment.reply(equipment.next_command("valve.on"))
        equipment.auto_reply({"*": {}})
        old.execute_command("FAILOVER")
        name._server = new
        assert mes.answer(mes.send("Abort", {"JobOrderID": "J"})).data["ReturnStatus"] == 1
        assert mes.result("J").value("outcome") == "aborted"
        equipment.next_command("valve.off")
        assert got(equipment).count("valve.off") == 1


def socket_of(server):
    return "127.0.0.1", int(re.search(r":(\d+)", server.url)[1])


@slow
@pytest.mark.parametrize("end", ["?db=3", "/0?socket_timeout=10", "/0/", "/3?client_name=plant"])
def test_every_role_reads_these_urls_alike(site, mes, equipment, end):
    site.configure(redis_url=site.redis.url.removesuffix("/0") + end)
    finish_a_job(site, mes, equipment)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"URL": "redis://h/1?db=3"}, "names two databases"),
        ({"URL": "redis://h?socket_timeout=soon"}, "a value for socket_timeout"),
        ({"URL": "redis://h?timeout=1"}, "an unknown option"),
        ({"URL": "sentinel://a:26379;redis://b", "MASTER": "m"}, "must look like sentinel://a"),
        ({"URL": "sentinel://a:26379"}, "set both or neither"),
        ({"URL": "redis://h", "MASTER": "m"}, "set both or neither"),
        ({"REPLICAS": "-1"}, "a whole number from 0"),
    ],
)
def test_one_line_says_what_is_wrong_with_the_settings(settings, cause):
    with pytest.raises(SettingsError, match=cause):
        Settings.from_environment({f"STEPCHORD_REDIS_{n}": text for n, text in settings.items()})


def test_a_newer_releases_clock_reading_is_ignored(own_redis):
    redis = connect(own_redis.url)
    redis.hset(keys.CLOCK_READINGS, "other-host", b"[99,{}]")
    assert Database(redis, 60).clock.now().wall


@slow
@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("cluster-enabled yes\ncluster-port 0", "is in cluster mode"),
        ("user us on >word ~* &* +@all\nuser default off", "default user has no rights"),
    ],
)
def test_doctor_and_start_up_name_a_redis_that_will_not_do(
    site, tmp_path, own_broker, lines, cause
):
    with misconfigured(redis_server, tmp_path / "unfit", lines) as unfit:
        url = unfit.url.replace("//", "//us:word@") if "user" in lines else unfit.url
        assert cause in redis_findings(url, own_broker)
        site.configure(redis_url=url)
        for role in ("mes", "worker"):
            site.spawn(role)
            until(lambda role=role: cause in site.log(role), what=role)


def test_the_manuals_redis_user_is_no_risk(own_redis):
    redis = connect(own_redis.url)
    assert durability.default_user_is_bare(redis) is False
    redis.execute_command("ACL", "SETUSER", "default", "resetkeys")
    assert durability.default_user_is_bare(redis) is True
