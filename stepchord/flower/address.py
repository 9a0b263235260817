"""Where Flower listens. The supervisor asks too, so nothing of Flower is imported here."""

from collections.abc import Mapping
from ipaddress import ip_address

from engine.settings import Settings
from stepchord.servers.ports import LOOPBACK


def is_loopback(host: str) -> bool:
    """By its spelling alone: what a name resolves to is up to whoever owns the name."""
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def flower_url(settings: Settings, environment: Mapping[str, str]) -> str:
    """As it is opened on this machine, without a final slash."""
    address = settings.flower_address
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(address, address)
    scheme = "https" if environment.get("FLOWER_CERTFILE") else "http"
    prefix = environment.get("FLOWER_URL_PREFIX", "").strip("/")
    where = f"[{host}]" if ":" in host else host
    return f"{scheme}://{where}:{settings.flower_port}/{prefix}".rstrip("/")
