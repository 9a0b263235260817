"""A whole plant, whose broker mistreats everything that is sent to one station's equipment."""

import pytest

from tests.brokers.moody import HANG_UP, IGNORE, STALL, moody
from tests.support.core import push, recipe
from tests.support.plant import Plant
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes

pytestmark = [pytest.mark.slow, pytest.mark.mosquitto]

VALVE = recipe("Open Done", "Open>Done", actions=[push("open", "Open", stop_type="close")])
PRINT = recipe("A", actions=[push("print", "A", "P", timeout_seconds=100)])


@pytest.mark.parametrize("way", [HANG_UP, IGNORE, STALL])
def test_that_command_fails_and_another_station_goes_on(way, own_redis, own_broker, tmp_path):
    url = own_broker.url
    with (
        moody(url, lambda topic, _: topic == "app/equipment/a/commands" and way) as broker,
        Plant(own_redis, broker, tmp_path) as plant,
        Mes(url, "a") as mes,
        Mes(url, "b") as other,
        Equipment(url, "b") as valve,
    ):
        plant.start_all()
        mes.store_recipe("print", PRINT), other.store_recipe("valve", VALVE)
        other.start("V", "valve")
        opened = valve.next_command("open")
        mes.start("P", "print")
        until(lambda: broker.mistreated)
        valve.reply(opened)
        valve.reply(valve.next_command("close"))
        assert other.result("V").outcome == "completed"
        assert ("hangs up" if way == HANG_UP else "not acknowledge") in mes.result("P").reason
        assert len({command.id for command in valve.commands}) == 2
