"""Every `STEPCHORD_*` setting, read and validated here and nowhere else."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

PREFIX = "STEPCHORD_"


class SettingsError(ValueError):
    """A setting cannot be used. The message names it, and says what it should be."""


def _url(*schemes: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        try:
            parts = urlsplit(text)
            sound = parts.scheme in schemes and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound:
            forms = " or ".join(f"{scheme}://host:port" for scheme in schemes)
            raise ValueError(f"must look like {forms}")
        return text

    return read


def _topic_prefix(text: str) -> str:
    if set(text) & set("+#\0") or not all(text.rstrip("/").split("/")) or text.startswith("$"):
        raise ValueError(f"must be a topic without wildcards or empty levels, not {text!r}")
    return text.rstrip("/")


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"must be a number of seconds above 0, not {text!r}")


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise ValueError(f"must be a port from 1 to 65535, not {text!r}")
    return int(text)


def _count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) <= 1000):
        raise ValueError(f"must be a whole number from 1 to 1000, not {text!r}")
    return int(text)


def _modules(text: str) -> tuple[str, ...]:
    names = tuple(filter(None, map(str.strip, text.split(","))))
    for name in names:
        if name.endswith(".py") or not all(map(str.isidentifier, name.split("."))):
            raise ValueError(f"must be module names with commas between, as in a.b,c, not {name!r}")
    return names


def _address(text: str) -> str:
    try:
        return text if text == "localhost" else str(ip_address(text))
    except ValueError:
        raise ValueError(f"must be an IP address, such as 0.0.0.0, not {text!r}") from None


def _logins(text: str) -> tuple[str, ...]:
    logins = tuple(map(str.strip, text.split(",")))
    if not all(all(login.partition(":")) for login in logins):
        raise ValueError("must look like user:password, with commas between several")
    return logins


def _switch(text: str) -> bool:
    if text.lower() not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
        raise ValueError(f"must be true or false, not {text!r}")
    return text.lower() in ("1", "true", "yes", "on")


def _setting(default: Any, read: Callable[[str], Any], *, secret: bool = False) -> Any:
    return field(default=default, metadata={"read": read}, repr=not secret)


@dataclass(frozen=True, slots=True)
class Settings:
    """A field `x` is read from `STEPCHORD_X`. An empty variable counts as unset."""

    redis_url: str = _setting("", _url("redis", "rediss"), secret=True)
    mqtt_url: str = _setting("", _url("mqtt", "mqtts"), secret=True)
    jobs_prefix: str = _setting("app/jobs", _topic_prefix)
    equipment_prefix: str = _setting("app/equipment", _topic_prefix)
    data_dir: Path = _setting(Path("stepchord-data"), Path)  # noqa: RUF009
    sweep_seconds: float = _setting(0.25, _seconds)
    retained_ttl_seconds: float = _setting(48 * 3600, _seconds)
    record_ttl_seconds: float = _setting(7 * 24 * 3600, _seconds)
    flower_port: int = _setting(5555, _port)
    flower_address: str = _setting("127.0.0.1", _address)
    flower_login: tuple[str, ...] = _setting((), _logins, secret=True)
    flower_read_only: bool = _setting(False, _switch)
    plugins: tuple[str, ...] = _setting((), _modules)
    handler_processes: int = _setting(8, _count)

    def __post_init__(self) -> None:
        if self.jobs_prefix == self.equipment_prefix:
            raise SettingsError(f"{PREFIX}JOBS_PREFIX and {PREFIX}EQUIPMENT_PREFIX must differ")

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        values = {}
        for setting in fields(cls):
            name = PREFIX + setting.name.upper()
            if text := environment.get(name, "").strip():
                try:
                    values[setting.name] = setting.metadata["read"](text)
                except ValueError as error:
                    raise SettingsError(f"{name} {error}") from None
        return cls(**values)

    @property
    def redis(self) -> str:
        """The Redis to connect to: the one that is set, else the usual local one."""
        return self.redis_url or "redis://127.0.0.1:6379/0"

    @property
    def mqtt(self) -> str:
        """The broker to connect to: the one that is set, else the usual local one."""
        return self.mqtt_url or "mqtt://127.0.0.1:1883"
