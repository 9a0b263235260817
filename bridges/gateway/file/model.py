"""A device file as its author wrote it, with every default filled in."""

import dataclasses
from dataclasses import dataclass
from enum import StrEnum
from typing import Any


class Protocol(StrEnum):
    OPC_UA = "OPC UA"
    MODBUS = "Modbus TCP"
    MQTT = "MQTT"


SCHEMES = {
    "opc.tcp": Protocol.OPC_UA,
    "modbus": Protocol.MODBUS,
    "mqtt": Protocol.MQTT,
    "mqtts": Protocol.MQTT,
}


class WordOrder(StrEnum):
    """Which half of a 32-bit value is in the first register: `big` is the high half."""

    BIG = "big"
    LITTLE = "little"


class Security(StrEnum):
    NONE = "none"
    SIGN = "sign"
    ENCRYPT = "encrypt"


class SecurityPolicy(StrEnum):
    BASIC_256 = "Basic256Sha256"
    AES_128 = "Aes128_Sha256_RsaOaep"
    AES_256 = "Aes256_Sha256_RsaPss"


class SignalType(StrEnum):
    STRING = "string"
    BOOLEAN = "boolean"


@dataclass(frozen=True, slots=True)
class Availability:
    """The topic on which an MQTT device says whether it is there."""

    tag: str
    online: Any = "online"
    field: str = ""


@dataclass(frozen=True, slots=True)
class DeviceSettings:
    url: str = dataclasses.field(repr=False)
    user: str = ""
    password: str = dataclasses.field(default="", repr=False)
    password_file: str = dataclasses.field(default="", repr=False)
    timeout_seconds: float = 2
    poll_seconds: float = 0.1
    heartbeat: str = ""
    unit: int = 1
    word_order: WordOrder = WordOrder.BIG
    availability: Availability | None = None
    security: Security | None = None
    policy: SecurityPolicy = SecurityPolicy.BASIC_256
    server_cert_file: str = ""
    ca_file: str = ""
    cert_file: str = ""
    key_file: str = ""

    @property
    def protocol(self) -> Protocol:
        return SCHEMES[self.url.partition("://")[0]]

    @property
    def mode(self) -> Security:
        """The security of an OPC UA session. With a certificate, the default is to encrypt."""
        certified = self.server_cert_file or self.cert_file
        return self.security or (Security.ENCRYPT if certified else Security.NONE)


@dataclass(frozen=True, slots=True)
class Signal:
    device: str
    tag: str
    field: str = ""
    type: SignalType | None = None
    scale: float | None = None
    offset: float | None = None
    deadband: float = 0


@dataclass(frozen=True, slots=True)
class Write:
    device: str
    tag: str
    value: Any
    scale: float | None = None
    offset: float | None = None


@dataclass(frozen=True, slots=True)
class Until:
    until: str
    timeout_seconds: float = 0


@dataclass(frozen=True, slots=True)
class Reply:
    reply: dict[str, Any]


Step = Write | Until | Reply


@dataclass(frozen=True, slots=True)
class Event:
    when: str
    data: dict[str, Any] = dataclasses.field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class PhaseCommands:
    """The number that is written for each command. A PLC that lacks a command has None."""

    start: int
    stop: int
    reset: int | None = None
    hold: int | None = None
    restart: int | None = None
    clear: int | None = None


@dataclass(frozen=True, slots=True)
class PhaseStates:
    """The numbers that stand for each state. Any other is a passing one, and is waited out."""

    idle: tuple[int, ...]
    running: tuple[int, ...]
    complete: tuple[int, ...]
    held: tuple[int, ...] = ()
    stopped: tuple[int, ...] = ()
    aborted: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Profile:
    commands: PhaseCommands
    states: PhaseStates


PACKML = Profile(
    PhaseCommands(reset=1, start=2, stop=3, hold=4, restart=5, clear=9),
    # Starting, Suspended, Execute, Unholding, Suspending, Unsuspending and Completing all run.
    PhaseStates(
        idle=(4,),
        running=(3, 5, 6, 12, 13, 14, 16),
        complete=(17,),
        held=(11,),
        stopped=(2,),
        aborted=(9,),
    ),
)
"""The commands of ISA-TR88.00.02's PackTags, and the states of OPC 30050."""

PHASE_VERBS = ("start", "hold", "restart", "stop")


@dataclass(frozen=True, slots=True)
class PhaseSettings:
    device: str
    profile: str | Profile
    command: str
    state: str
    request: str = ""
    """A bit that tells the PLC to look at the command, as PackML's CmdChangeRequest does."""
    parameters: dict[str, str] = dataclasses.field(default_factory=dict)
    reports: dict[str, str] = dataclasses.field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class StationSettings:
    signals: dict[str, Signal] = dataclasses.field(default_factory=dict)
    commands: dict[str, tuple[Step, ...]] = dataclasses.field(default_factory=dict)
    events: dict[str, Event] = dataclasses.field(default_factory=dict)
    phases: dict[str, PhaseSettings] = dataclasses.field(default_factory=dict)
    safe: tuple[str, ...] = ()
    heartbeat_seconds: float = 5
    user: str = ""
    """Its own login at Stepchord's broker, in place of that in the settings."""
    password_file: str = dataclasses.field(default="", repr=False)
    password: str = dataclasses.field(default="", repr=False)

    @property
    def command_types(self) -> list[str]:
        """Every type of command that the station takes, with those of its phases."""
        of_phases = (f"{name}.{verb}" for name in self.phases for verb in PHASE_VERBS)
        return [*self.commands, *of_phases]

    @property
    def devices(self) -> set[str]:
        writes = (s for steps in self.commands.values() for s in steps if isinstance(s, Write))
        users: list[Signal | Write | PhaseSettings] = [*self.signals.values(), *writes]
        return {each.device for each in (*users, *self.phases.values())}


@dataclass(frozen=True, slots=True)
class DeviceFile:
    devices: dict[str, DeviceSettings]
    stations: dict[str, StationSettings] = dataclasses.field(default_factory=dict)
    profiles: dict[str, Profile] = dataclasses.field(default_factory=dict)

    def profile_of(self, phase: PhaseSettings) -> Profile | None:
        if isinstance(phase.profile, Profile):
            return phase.profile
        return self.profiles.get(phase.profile, PACKML if phase.profile == "packml" else None)
