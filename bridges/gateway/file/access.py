"""Logins and certificates: reading them, and checking them before any connection."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote as percent_encoded
from urllib.parse import urlsplit

from bridges.gateway.file.model import DeviceSettings, Protocol, Security, StationSettings
from engine.settings import SettingsError, credentials, secret_in, urls
from graph.copying import replace
from recipes.problems import Problem, warning

_FILES = ("password_file", "server_cert_file", "ca_file", "cert_file", "key_file")
_TLS_FILES = {urls.CA: "ca_file", urls.CERT: "cert_file", urls.KEY: "key_file"}


def completed(
    device: DeviceSettings, folder: Path, path: str, problems: list[Problem]
) -> DeviceSettings:
    """The device with its files found from `folder`, and its login in `user` and `password`."""
    named = {key: text.replace("\\", "/") for key in _FILES if (text := getattr(device, key))}
    found: dict[str, Any] = {key: str(folder / text) for key, text in named.items()}
    device = replace(device, **found)
    user, password = urls.login(device.url)
    if sum(map(bool, (password, device.password, device.password_file))) > 1:
        problems.append(Problem(path, "its password is given twice; keep one"))
    if user and device.user:
        problems.append(Problem(path, "its user is given twice; keep one"))
    try:
        if device.password_file:
            password = secret_in(Path(device.password_file), "it")
    except SettingsError as error:
        problems.append(Problem(f"{path}.password_file", str(error)))
    parts = urlsplit(device.url)
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    device = replace(
        device, url=url, user=device.user or user, password=device.password or password
    )
    problems += _check(device, path)
    return device


def with_password(
    station: StationSettings, folder: Path, path: str, problems: list[Problem]
) -> StationSettings:
    """The station with the password of its own login, if it has one."""
    try:
        if station.password_file and not station.user:
            problems.append(Problem(path, "it has a password_file, and no user; add user"))
        elif station.password_file:
            file = folder / station.password_file.replace("\\", "/")
            return replace(station, password=secret_in(file, "it"))
    except SettingsError as error:
        problems.append(Problem(f"{path}.password_file", str(error)))
    return station


def broker_url(device: DeviceSettings) -> str:
    """The URL of an MQTT device's broker, with all that a `Link` needs in it."""
    return urls.completed(with_login(device.url, device.user, device.password), "", _tls(device))


def with_login(url: str, user: str, password: str) -> str:
    """A broker's URL with this login in place of its own. Without a user it stays as it is."""
    parts = urlsplit(url)
    netloc = f"{percent_encoded(user, safe='')}@{parts.netloc.rpartition('@')[2]}"
    return urls.completed(parts._replace(netloc=netloc).geturl(), password, {}) if user else url


def _tls(device: DeviceSettings) -> dict[str, str]:
    return {option: path for option, key in _TLS_FILES.items() if (path := getattr(device, key))}


def _check(device: DeviceSettings, path: str) -> Iterator[Problem]:
    if device.protocol is Protocol.MODBUS:
        if device.user or device.password:
            yield Problem(f"{path}.url", "Modbus TCP has no login; remove it")
        return
    if device.password and not device.user:
        yield Problem(path, "it has a password, and no user; add user")
    if device.protocol is Protocol.OPC_UA:
        yield from _check_opc_ua(device, path)
    elif _tls(device) and not urls.is_tls(device.url):
        yield Problem(f"{path}.url", "certificates need TLS; begin the URL with mqtts://")
    else:
        try:
            credentials.check_files(_tls(device), _TLS_FILES)
        except ValueError as error:
            yield Problem(path, str(error))


def _check_opc_ua(device: DeviceSettings, path: str) -> Iterator[Problem]:
    if device.mode is Security.NONE:
        if device.password:
            cause = "without security, anyone on the network may be able to read the password"
            yield warning(path, f"{cause}; give server_cert_file, cert_file and key_file")
        return
    needed = ("server_cert_file", "cert_file", "key_file")
    if missing := [key for key in needed if not getattr(device, key)]:
        cause = "a secure session checks the server's certificate, and shows ours"
        yield Problem(path, f"{cause}; add {' and '.join(missing)}")
        return
    from bridges.gateway.file.certificates import load_certificates  # Its library is slow to load.

    try:
        load_certificates(device)
    except ValueError as error:
        yield Problem(path, str(error))
