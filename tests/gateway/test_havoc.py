"""Random commands, while the gateway is killed and its links are cut at random."""

import random
import threading

import pytest

from tests.gateway.programs import clearing
from tests.gateway.rig import io, plc, shed
from tests.support.waiting import until

pytestmark = [pytest.mark.slow, pytest.mark.mosquitto]

ROUNDS = 150


@pytest.mark.parametrize("seed", range(3))
def test_no_pulse_comes_twice_and_no_open_follows_its_close(
    rig, opc_ua, modbus, gadgets, cable, seed
):
    """Each round's writes carry its number, and its stop writes that number's negative."""
    servers = {"plc": opc_ua, "io": modbus, "shed": gadgets}
    lines = [rig.device(name, cable(each), timeout_seconds=1) for name, each in servers.items()]
    lines.append(cable(gadgets))
    rig.environment["STEPCHORD_MQTT_URL"] = lines[-1].url
    clearing(opc_ua, "Pulse")

    def everywhere(value):
        return [io("holding:0:int16", value), plc("Count", value), shed(f"{gadgets.cmnd}/v", value)]

    pulse = [plc("Minutes", "${n}"), plc("Pulse", True)]
    stepchord = rig.run(commands={"open": everywhere("${n}") + pulse, "close": everywhere("${-n}")})
    chance, done, faults = random.Random(seed), threading.Event(), []

    def wreak(chance):
        while not done.wait(chance.uniform(0.02, 0.5)):
            faults.append(line := chance.choice([*lines, None]))
            line.cut() if line else (rig.kill(), rig.spawn())

    havoc = threading.Thread(target=wreak, args=[random.Random(-seed - 1)])
    havoc.start()
    try:
        for n in range(1, ROUNDS + 1):
            start = stepchord.send("open", {"n": n})
            if chance.random() < 0.6:
                stepchord.reply(start)
            stop = stepchord.stop("close", start, data={"n": n})
            if chance.random() < 0.3:
                stepchord.send("open", {"n": n}, id=start)
            assert not stepchord.error(stop)
            until(lambda start=start: stepchord.replies(start))
            assert len({each.id for each in stepchord.replies(start)}) == 1
            done.wait(chance.uniform(0, 0.1))
    finally:
        done.set(), havoc.join()
    assert None in faults and set(lines) <= set(faults)
    signed = [value - 65_536 * (value > 32_767) for value in modbus.wrote("holding:0")]
    for got in (signed, opc_ua.wrote("Count"), [int(each) for each in gadgets.got("v")]):
        opens = [each for each in got if each > 0]
        assert len(opens) == len(set(opens)) > ROUNDS / 4
        assert got == sorted(got, key=lambda each: (abs(each), each < 0))
        assert {-each for each in got if each < 0} == set(range(1, ROUNDS + 1))
    pulses = [tag for tag, _ in opc_ua.writes if tag in ("Minutes", "Pulse")]
    assert pulses and "Pulse Pulse" not in " ".join(pulses)
