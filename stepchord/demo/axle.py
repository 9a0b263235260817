"""The axle station: its Work Master, and its carrier, lift, nutrunner and camera."""

from importlib.resources import as_file, files
from random import Random
from typing import Any

from bridges.mqtt.envelope import Envelope
from recipes.files import read_file
from recipes.reader import DATASCHEMA
from stepchord.demo.equipment import MachineMessage


def work_master() -> dict[str, Any]:
    with as_file(files("recipes") / "examples" / "axle.json") as path:
        return {"ID": "axle", "dataschema": DATASCHEMA, "data": read_file(path)}


class AxleStation:
    """The simulated machines.

    An unknown command gets an error, or without `strict` an empty reply.
    """

    def __init__(self, random: Random, *, strict: bool = True) -> None:
        self._random = random
        self._strict = strict
        self._torque = 0.0

    def __call__(self, command: Envelope) -> list[MachineMessage]:
        match command.type.removeprefix("org.example."), command.data:
            case "carrier.clamp.v1", _:
                return [MachineMessage(0.2, {"clamped": True})]
            case "carrier.unclamp.v1", _:
                return [MachineMessage(0.2, {"clamped": False})]
            case "lift.raise.v1", {"height_mm": height}:
                # The camera sees the label as the axle comes up.
                label = {"axle_serial": f"RA-{self._random.randrange(10**6):06d}"}
                seen = MachineMessage(0.6, label, event="org.example.camera.label.v1")
                return [MachineMessage(0.4, {"height_mm": height}), seen]
            case "nutrunner.drive.v1", {"bolts": int(bolts), "torque": int(aim) | float(aim)}:
                torques = [round(aim + self._random.uniform(-1.5, 1.5), 1) for _ in range(bolts)]
                self._torque = min(torques, default=0.0)
                return [MachineMessage(0.15 * bolts, {"bolt_torques": torques})]
            case "nutrunner.audit.v1", _:
                relaxed = self._torque - self._random.uniform(0, 2)
                return [MachineMessage(0.3, {"residual_torque": round(relaxed, 1)})]
        if not self._strict:
            return [MachineMessage(0, {})]
        return [MachineMessage(0, {}, error=f"no machine here takes {command.type} with this data")]
