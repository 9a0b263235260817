"""Every `STEPCHORD_*` setting, read and validated here and nowhere else."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from engine.settings import archive_urls, credentials, urls

PREFIX = "STEPCHORD_"
ACCESS = (
    f"{PREFIX}REDIS_",
    f"{PREFIX}MQTT_",
    f"{PREFIX}ARCHIVE_",
    f"{PREFIX}FLOWER_LOGIN",
    f"{PREFIX}FLOWER_OPERATORS",
    "FLOWER_",
)
"""The prefixes of the environment variables that contain a secret, or lead to one."""

_CELERYS_URLS = ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND")


class SettingsError(ValueError):
    """A setting cannot be used. The message names it, and says what it should be."""


def _file(text: str) -> str:
    return str(Path(text).absolute())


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


def _count(text: str, least: int = 1) -> int:
    if not (text.isdecimal() and least <= int(text) <= 1000):
        raise ValueError(f"must be a whole number from {least} to 1000, not {text!r}")
    return int(text)


def _dialect(text: str) -> str:
    if text.lower() not in ("stepchord", "microdcs"):
        raise ValueError(f"must be stepchord or microdcs, not {text!r}")
    return text.lower()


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


def _operators(text: str) -> tuple[str, ...]:
    entries = tuple(map(str.strip, text.split(",")))
    if not all(each and not each.startswith(":") and not each.endswith(":") for each in entries):
        raise ValueError("must list user names, or user:password, with commas between several")
    return entries


def _switch(text: str) -> bool:
    if text.lower() not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
        raise ValueError(f"must be true or false, not {text!r}")
    return text.lower() in ("1", "true", "yes", "on")


def _setting(
    default: Any, read: Callable[[str], Any], *, secret: bool = False, exact: bool = False
) -> Any:
    """Declare a setting that `read` parses.

    Spaces around its text are dropped unless it is `exact`.
    """
    return field(default=default, metadata={"read": read, "exact": exact}, repr=not secret)


def _secret(name: str, environment: Mapping[str, str]) -> str:
    """Read a secret from its variable, or from the file that `<name>_FILE` names.

    No error message shows the path, in case somebody put the secret itself there.
    """
    text = environment.get(name, "")
    if path := environment.get(f"{name}_FILE", "").strip():
        if text.strip():
            raise SettingsError(f"{name} and {name}_FILE are both set: keep one")
        return secret_in(Path(path), f"{name}_FILE")
    return text.strip("\r\n")


def secret_in(file: Path, name: str) -> str:
    """The one line in a file. An error calls the file by `name`."""
    try:
        text = file.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise SettingsError(f"{name} cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise SettingsError(f"{name} must hold UTF-8 text") from None
    if len(text.strip().splitlines()) != 1:
        raise SettingsError(f"{name} must hold one line")
    return text.strip("\r\n")


@dataclass(frozen=True, slots=True)
class Settings:
    """A field `x` is read from `STEPCHORD_X`. An empty variable counts as unset.

    A secret one may instead be in the file that `STEPCHORD_X_FILE` names.
    """

    redis_url: str = _setting("", partial(urls.check, plain="redis"), secret=True)
    mqtt_url: str = _setting("", partial(urls.check, plain="mqtt"), secret=True)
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
    dialect: str = _setting("stepchord", _dialect)
    redis_master: str = _setting("", str)
    redis_replicas: int = _setting(0, partial(_count, least=0))
    redis_sentinel_password: str = _setting("", str, secret=True, exact=True)
    redis_password: str = _setting("", str, secret=True, exact=True)
    redis_ca_file: str = _setting("", _file)
    redis_cert_file: str = _setting("", _file)
    redis_key_file: str = _setting("", _file)
    mqtt_password: str = _setting("", str, secret=True, exact=True)
    mqtt_ca_file: str = _setting("", _file)
    mqtt_cert_file: str = _setting("", _file)
    mqtt_key_file: str = _setting("", _file)
    archive_url: str = _setting("", archive_urls.check, secret=True)
    archive_password: str = _setting("", str, secret=True, exact=True)
    archive_buffer_mb: int = _setting(100, _count)
    flower_operators: tuple[str, ...] = _setting((), _operators, secret=True)

    def __post_init__(self) -> None:
        if self.jobs_prefix == self.equipment_prefix:
            raise SettingsError(f"{PREFIX}JOBS_PREFIX and {PREFIX}EQUIPMENT_PREFIX must differ")
        if urls.is_sentinel(self.redis_url) != bool(self.redis_master):
            cause = "names the primary that the Sentinels watch, so it goes with a sentinel:// URL"
            raise SettingsError(f"{PREFIX}REDIS_MASTER {cause}; set both or neither")
        try:
            credentials.check(f"{PREFIX}REDIS_", urls.joined(self.redis_url), *self._redis_access)
            credentials.check(f"{PREFIX}MQTT_", self.mqtt_url, *self._mqtt_access)
            archive_urls.check_password(
                f"{PREFIX}ARCHIVE_", self.archive_url, self.archive_password
            )
        except ValueError as error:
            raise SettingsError(str(error)) from None

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        for name in _CELERYS_URLS:  # Celery prefers these to ours, and would not verify TLS.
            if environment.get(f"CELERY_{name}"):
                raise SettingsError(f"CELERY_{name} would overrule {PREFIX}REDIS_URL: unset it")
        values = {}
        for setting in fields(cls):
            name = PREFIX + setting.name.upper()
            text = environment.get(name, "") if setting.repr else _secret(name, environment)
            if text := text if setting.metadata["exact"] else text.strip():
                try:
                    values[setting.name] = setting.metadata["read"](text)
                except ValueError as error:
                    raise SettingsError(f"{name} {error}") from None
        return cls(**values)

    @property
    def redis(self) -> str:
        """The URL of Redis with its password and TLS files.

        If none is set, it is the usual local one.
        """
        url = urls.joined(self.redis_url, self.redis_master, self.redis_sentinel_password)
        return urls.completed(url or "redis://127.0.0.1:6379/0", *self._redis_access)

    @property
    def speaks_microdcs(self) -> bool:
        return self.dialect == "microdcs"

    @property
    def mqtt(self) -> str:
        """The broker's URL with its password and TLS files.

        If none is set, it is the usual local one.
        """
        return urls.completed(self.mqtt_url or "mqtt://127.0.0.1:1883", *self._mqtt_access)

    @property
    def archive(self) -> str:
        """The archive's URL with its password, or empty text if none is set."""
        return archive_urls.completed(self.archive_url, self.archive_password)

    @property
    def _redis_access(self) -> tuple[str, dict[str, str]]:
        files = _given(self.redis_ca_file, self.redis_cert_file, self.redis_key_file)
        return self.redis_password, files

    @property
    def _mqtt_access(self) -> tuple[str, dict[str, str]]:
        files = _given(self.mqtt_ca_file, self.mqtt_cert_file, self.mqtt_key_file)
        return self.mqtt_password, files


def variable_names() -> list[str]:
    names = {PREFIX + setting.name.upper(): setting.repr for setting in fields(Settings)}
    return [*names, *(f"{name}_FILE" for name, shown in names.items() if not shown)]


def _given(*paths: str) -> dict[str, str]:
    return {option: path for option, path in zip(urls.FILES, paths, strict=True) if path}
