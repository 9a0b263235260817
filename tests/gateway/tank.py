"""The manual's tank: a heater on OPC UA, valves and a scale on Modbus, and two MQTT devices."""

import json
import threading

from tests.docs.pages import ROOT, blocks
from tests.gateway.rig import float32
from tests.support.peer import Peer

GUIDE = (ROOT / "docs/gateway.md").read_text()
FILLERS_FILE, MANUALS_FILE = blocks(GUIDE, "yaml")
INLET_A, INLET_B, DRAIN, STIRRER = COILS = [f"coil:{number}" for number in range(4)]


class Tank(Peer):
    """It fills, heats and drains in a fraction of a second."""

    def __init__(self, opc_ua, modbus, mqtt_url):
        self._plc, self._io, self._mqtt_url = opc_ua, modbus, mqtt_url
        self.level, self.temperature = 0, 20.0
        self.probe_works = self.heater_works = True
        self._ending = threading.Event()
        super().__init__(mqtt_url, "cmnd/lamp/POWER")
        for name in ("level", "lamp"):
            self.publish(f"tele/{name}/LWT", "Online", retain=True)
        self._thread = threading.Thread(target=self._live)
        self._thread.start()

    def close(self):
        self._ending.set()
        self._thread.join()
        super().close()

    def device_file(self, station):
        """The manual's file, with only its addresses and its station's name changed."""
        text = MANUALS_FILE.replace("tank-1", station)
        text = text.replace("opc.tcp://10.0.0.5:4840", self._plc.url)
        text = text.replace("modbus://10.0.0.6:502", self._io.url)
        return text.replace("mqtt://10.0.0.7:1883", self._mqtt_url)

    @property
    def lamp(self):
        return [each.payload.decode() for each in self.on("cmnd/lamp/POWER")]

    def on_received(self, received):
        if received.topic == "cmnd/lamp/POWER":
            self.publish("stat/lamp/POWER", received.payload, wait=False)

    def _live(self):
        while not self._ending.wait(0.05):
            on, heat = self._io.values.get, bool(self._plc.values.get("Heat"))
            flow = 5 * (bool(on(INLET_A)) + bool(on(INLET_B))) - 10 * bool(on(DRAIN))
            self.level = min(100, max(0, self.level + flow))
            if heat and self.heater_works:
                self.temperature = min(self._plc.values["SetPoint"], self.temperature + 10)
            self._plc.set("Heating", heat)
            self._plc.set("Temp", self.temperature, bad=not self.probe_works)
            self._io.set("holding:100", float32(self.level * 50))
            distance = {"Time": "2026-01-01T00:00:00", "SR04": {"Distance": 100 - self.level}}
            self.publish("tele/level/SENSOR", json.dumps(distance), wait=False)
