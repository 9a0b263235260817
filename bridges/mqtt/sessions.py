"""What people are told of a session that the broker cuts short, or has lost."""

from bridges.mqtt.client import SESSION_SECONDS
from bridges.mqtt.link import Link


def brevity(link: Link) -> str:
    """A warning if the broker has granted a shorter session than was asked for, else empty text."""
    if link.session_seconds >= SESSION_SECONDS:
        return ""
    return (
        f"the broker keeps a session for only {link.session_seconds} s, so the messages for a "
        f"bridge or gateway that is away for longer are lost; allow {SESSION_SECONDS} s "
        "(in ejabberd, `session_expiry` of `mod_mqtt`)"
    )


def loss(link: Link) -> str:
    """For a client that had a session, and whose link has not resumed it."""
    brief = link.session_seconds < SESSION_SECONDS
    cause = f" (it keeps one for only {link.session_seconds} s)" if brief else ""
    return (
        f"the broker has lost our session{cause}, and with it any message that was sent to us "
        "while we were away"
    )
