import pytest

from stepchord.demo.plant.physics import STICKS_EVERY, SWITCHES, Process
from stepchord.demo.plant.show import DemoFailed, judge


def run(process, tank, switch, seconds):
    process.switch(tank, switch, True)
    process.advance(seconds)
    process.switch(tank, switch, False)


@pytest.mark.parametrize("feed", ["water", "dose"])
@pytest.mark.parametrize("cutoff", [40, 40.04, 40.33])
def test_a_feed_stops_just_past_its_weight_however_long_it_is_on(feed, cutoff):
    process = Process()
    tank, other = process.tanks
    tank.cutoff = other.cutoff = cutoff
    run(process, tank, feed, 0.5)
    assert 0 < tank.kg < cutoff
    run(process, tank, feed, 30)
    assert cutoff < round(tank.kg, 1) < cutoff + 1
    assert other.kg == 0


@pytest.mark.parametrize("way_out", ["outlet", "drain"])
def test_a_full_tank_can_be_emptied(way_out):
    process = Process()
    tank = process.tanks[0]
    tank.kg = 600
    run(process, tank, way_out, 10)
    assert tank.kg == 0


def hottest_in_a_batch(process, tank):
    tank.cutoff, tank.setpoint = 100, 75
    run(process, tank, "water", 5)
    run(process, tank, "heat", 15)
    hottest = tank.celsius
    process.advance(20)
    assert tank.celsius < 82
    run(process, tank, "heat", 15)
    assert tank.celsius == pytest.approx(75, abs=0.5)
    run(process, tank, "outlet", 5)
    return hottest


def test_only_the_worn_valve_overheats_a_batch_and_only_now_and_then():
    process = Process()
    sound, worn = (
        [hottest_in_a_batch(process, tank) > 82 for _ in range(STICKS_EVERY + 1)]
        for tank in process.tanks
    )
    assert (sound, worn) == ([False] * 4, [True, False, False, True])


def test_the_pump_may_serve_one_tank_after_the_other():
    process = Process()
    for tank in process.tanks:
        run(process, tank, "dose", 1)
    judge(process, at_the_end=True)


def test_an_overlap_on_the_pump_fails_the_demo_even_if_it_takes_no_time():
    process = Process()
    first, second = process.tanks
    process.switch(first, "dose", True)
    run(process, second, "dose", 0)
    process.switch(first, "dose", False)
    with pytest.raises(DemoFailed, match="pump serve both tanks"):
        judge(process)


@pytest.mark.parametrize("switch", SWITCHES)
def test_what_is_on_at_the_end_fails_the_demo(switch):
    process = Process()
    process.switch(process.tanks[1], switch, True)
    judge(process)
    with pytest.raises(DemoFailed, match=f"left on: tank-2 {switch}$"):
        judge(process, at_the_end=True)
