"""The certificates and the key of a secure OPC UA session, from PEM or DER files."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from bridges.gateway.file.model import DeviceSettings

_PEM = b"-----BEGIN"


@dataclass(frozen=True, slots=True)
class Certificates:
    """Each is in DER."""

    server: bytes
    ours: bytes
    key: bytes = field(repr=False)
    application_uri: str
    """The name in our certificate, by which a server expects us to introduce ourselves."""
    expired: str
    """Which certificate is not valid today, if one is not."""


def load_certificates(device: DeviceSettings) -> Certificates:
    """Read a device's three files, or raise ValueError."""
    both = {key: _certificate(device, key) for key in ("server_cert_file", "cert_file")}
    server, ours = both.values()
    content = _read(device, "key_file")
    try:
        pem = _PEM in content
        read = serialization.load_pem_private_key if pem else serialization.load_der_private_key
        key = read(content, None)
    except (ValueError, TypeError):
        raise ValueError("key_file must hold a private key without a passphrase") from None
    if key.public_key() != ours.public_key():
        raise ValueError("key_file must be the key of cert_file")
    now = datetime.now(UTC)
    expired = (
        f"{name} is valid from {each.not_valid_before_utc:%F} to {each.not_valid_after_utc:%F}"
        for name, each in both.items()
        if not each.not_valid_before_utc <= now <= each.not_valid_after_utc
    )
    return Certificates(
        server.public_bytes(Encoding.DER),
        ours.public_bytes(Encoding.DER),
        key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption()),
        _application_uri(ours),
        next(expired, ""),
    )


def _read(device: DeviceSettings, key: str) -> bytes:
    try:
        return Path(getattr(device, key)).read_bytes()
    except OSError as error:
        raise ValueError(f"{key} cannot be read: {error.strerror}") from None


def _certificate(device: DeviceSettings, key: str) -> x509.Certificate:
    content = _read(device, key)
    load = x509.load_pem_x509_certificate if _PEM in content else x509.load_der_x509_certificate
    try:
        return load(content)
    except ValueError:
        raise ValueError(f"{key} holds no certificate in PEM or DER format") from None


def _application_uri(certificate: x509.Certificate) -> str:
    for extension in certificate.extensions:
        if isinstance(names := extension.value, x509.SubjectAlternativeName):
            for uri in names.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    raise ValueError("cert_file needs a URI among its alternative names, as OPC UA demands")
