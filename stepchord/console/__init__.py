"""The operators' web page, served by Flower under /console."""

from tornado.web import URLSpec

__all__ = ["routes"]


def routes() -> list[URLSpec]:
    """What Flower's server mounts."""
    return []
