"""Where Flower listens. The supervisor needs this too, so nothing of Flower is imported here."""

from collections.abc import Mapping
from ipaddress import ip_address

from engine.settings import Settings
from stepchord.servers.ports import LOOPBACK


def is_loopback(host: str) -> bool:
    """Whether a host is spelled as a loopback address.

    No name is resolved, as its owner decides that.
    """
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def flower_url(settings: Settings, environment: Mapping[str, str]) -> str:
    """The URL at which Flower is opened on this machine, without a final slash."""
    address = settings.flower_address
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(address, address)
    scheme = "https" if environment.get("FLOWER_CERTFILE") else "http"
    prefix = environment.get("FLOWER_URL_PREFIX", "").strip("/")
    where = f"[{host}]" if ":" in host else host
    return f"{scheme}://{where}:{settings.flower_port}/{prefix}".rstrip("/")
