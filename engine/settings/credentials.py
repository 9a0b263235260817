"""Checking a server's password and TLS files at the start, when one line can say what is wrong."""

import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn

from engine.settings import urls

_SETTINGS = {urls.CA: "CA_FILE", urls.CERT: "CERT_FILE", urls.KEY: "KEY_FILE"}


def check(prefix: str, url: str, password: str, files: Mapping[str, str]) -> None:
    """Raise ValueError unless a server's URL, password and TLS files fit together and can be read.

    `prefix` is how the names of this server's settings begin.
    """
    in_url = {option: path for option, path in urls.query(url).items() if option in urls.FILES}
    names = {option: prefix + name for option, name in _SETTINGS.items()}
    user, own_password = urls.login(url)
    if password and not url:
        raise ValueError(f"{prefix}PASSWORD needs {prefix}URL to name its server")
    if password and own_password:
        raise ValueError(f"{prefix}PASSWORD is set, and {prefix}URL has a password too: keep one")
    if (password or own_password) and not user and url.startswith("mqtt"):
        raise ValueError(f"{prefix}URL needs a user for the password, as in mqtts://user@host")
    for option in files:
        if not (urls.is_tls(url) or urls.is_sentinel(url)):
            raise ValueError(f"{names[option]} needs a {prefix}URL with TLS: rediss:// or mqtts://")
        if option in in_url:
            raise ValueError(f"{names[option]} is set, and {prefix}URL has {option} too: keep one")
    check_files(in_url | dict(files), names | {each: f"{each} of {prefix}URL" for each in in_url})


def check_files(files: Mapping[str, str], names: Mapping[str, str]) -> None:
    """Raise ValueError unless these TLS files can be used. `names` has what to call each."""
    if not files:
        return
    for option, path in files.items():
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise ValueError(f"{names[option]} cannot be read: {error.strerror}") from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for option in sorted(files.keys() - {urls.KEY}):
        try:
            context.load_verify_locations(files[option])
        except ssl.SSLError:
            raise ValueError(f"{names[option]} holds no certificate in PEM format") from None
    if urls.CERT in files:
        try:
            context.load_cert_chain(files[urls.CERT], files.get(urls.KEY), no_passphrase)
        except ssl.SSLError:
            raise ValueError(f"{names[urls.KEY]} must be the key of {names[urls.CERT]}") from None
        except ValueError as error:
            raise ValueError(f"{names[urls.KEY]}: {error}") from None
    elif urls.KEY in files:
        raise ValueError(f"{names[urls.KEY]} needs {names[urls.CERT]}")


def no_passphrase() -> NoReturn:
    """Refuse a key with a passphrase.

    OpenSSL would ask for it on the terminal at each connection.
    """
    raise ValueError("the key has a passphrase; store it without one")
