"""What an MQTT string can carry. A broker drops the connection of a client that sends more."""

import re
from urllib.parse import quote

STRING_BYTES = 65_535
TOPIC_LEVELS = 200  # Mosquitto's limit

# Control characters, surrogates and Unicode's non-characters, as the inside of a character class.
_FORBIDDEN = "\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef" + "".join(
    chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF)
)
_NOT_IN_STRING = re.compile(f"[{_FORBIDDEN}]")
_NOT_IN_LEVEL = re.compile(f"[{_FORBIDDEN}%/+#]")
# MQTT allows U+FEFF, but a peer built on paho hangs up on a property that contains one.
_NOT_IN_PROPERTY = re.compile(f"[{_FORBIDDEN}\ufeff]")


def _percent_encoded(match: re.Match[str]) -> str:
    return quote(match[0], safe="", errors="surrogatepass")


def as_property(text: str) -> str:
    """`text` as a user property carries it: percent-encoded where it must be, and cut to fit.

    `%` itself is left alone, so ordinary text is unchanged and nothing is decoded on receipt.
    """
    carried = _NOT_IN_PROPERTY.sub(_percent_encoded, text[:STRING_BYTES])
    return carried.encode()[:STRING_BYTES].decode(errors="ignore")


def as_level(text: str) -> str:
    """`text` as one level of a topic. Percent-decoding gives it back."""
    return _NOT_IN_LEVEL.sub(_percent_encoded, text)


def string_fault(text: str) -> str:
    """Why MQTT cannot carry `text`, or "" if it can."""
    if forbidden := _NOT_IN_STRING.search(text):
        return f"holds the character U+{ord(forbidden[0]):04X}"
    if len(text.encode()) > STRING_BYTES:
        return f"is longer than {STRING_BYTES} bytes"
    return ""


def topic_fault(topic: str) -> str:
    """Why nothing can be published on `topic`, or "" if it can."""
    if not topic:
        return "is empty"
    if "+" in topic or "#" in topic:
        return "holds a wildcard"
    if topic.count("/") >= TOPIC_LEVELS:
        return f"has more than {TOPIC_LEVELS} levels"
    return string_fault(topic)
