"""Reading and writing the properties of a PUBLISH packet, which paho cannot be trusted with.

paho closes the connection when it gets a property that it dislikes, such as a legal U+FEFF. The
broker then delivers that message again after every reconnect, so one peer could stop a bridge for
good.
"""

from bridges.mqtt.message import Message
from bridges.mqtt.strings import STRING_BYTES, string_fault, topic_fault
from graph.limits import USER_PROPERTIES

_EXPIRY, _CONTENT_TYPE, _RESPONSE_TOPIC, _CORRELATION_DATA = 2, 3, 8, 9
_SUBSCRIPTION_ID, _USER_PROPERTY = 11, 38
_FIXED_WIDTHS = {1: 1, _EXPIRY: 4, 35: 2}  # with Payload Format Indicator and Topic Alias
_LONGEST_EXPIRY = 2**32 - 1


class _Reader:
    """Reads a packet. Past the end it reads zeros and empty strings, so it never fails."""

    def __init__(self, content: bytes | bytearray) -> None:
        self._content = bytes(content)
        self._at = 0

    def more(self) -> bool:
        return self._at < len(self._content)

    def take(self, count: int) -> bytes:
        self._at += count
        return self._content[self._at - count : self._at]

    def rest(self) -> bytes:
        return self._content[self._at :]

    def integer(self, width: int) -> int:
        return int.from_bytes(self.take(width))

    def variable_integer(self) -> int:
        value = 0
        for shift in (0, 7, 14, 21):
            digit = self.integer(1)
            value |= (digit & 0x7F) << shift
            if digit < 0x80:
                break
        return value

    def binary(self) -> bytes:
        return self.take(self.integer(2))

    def text(self) -> str:
        start = self._at + 2  # A message has many texts, so this does without `binary`.
        self._at = start + int.from_bytes(self._content[start - 2 : start])
        return self._content[start : self._at].decode(errors="replace")


def read_publish(
    header: int, body: bytes | bytearray, *, has_properties: bool = True
) -> tuple[Message, int]:
    """The message in a PUBLISH packet, and its packet id, which is 0 at QoS 0.

    MQTT 3.1.1 has no properties.
    """
    packet = _Reader(body)
    topic = packet.text()
    packet_id = packet.integer(2) if header & 0b110 else 0
    properties = _Reader(packet.take(packet.variable_integer()) if has_properties else b"")
    pairs: list[tuple[str, str]] = []
    numbers, strings = {}, {}
    while properties.more() and len(pairs) <= USER_PROPERTIES:  # One more gets it refused.
        kind = properties.integer(1)
        if kind == _USER_PROPERTY:
            pairs.append((properties.text(), properties.text()))
        elif kind in _FIXED_WIDTHS:
            numbers[kind] = properties.integer(_FIXED_WIDTHS[kind])
        elif kind == _SUBSCRIPTION_ID:
            properties.variable_integer()
        else:
            strings[kind] = properties.binary()
    message = Message(
        topic,
        packet.rest(),
        content_type=strings.get(_CONTENT_TYPE, b"").decode(errors="replace"),
        user_properties=tuple(pairs),
        response_topic=strings.get(_RESPONSE_TOPIC, b"").decode(errors="replace"),
        correlation_data=strings.get(_CORRELATION_DATA, b""),
        retain=bool(header & 1),
        expiry_seconds=numbers.get(_EXPIRY),
        redelivered=bool(header & 0b1000),
    )
    return message, packet_id


def message_fault(message: Message) -> str:
    """Why a broker would hang up on `message`, or "" if it is well formed."""
    if fault := topic_fault(message.topic):
        return f"the topic {fault}"
    if message.response_topic and (fault := topic_fault(message.response_topic)):
        return f"the Response Topic {fault}"
    if fault := string_fault(message.content_type):
        return f"the Content Type {fault}"
    if len(message.correlation_data) > STRING_BYTES:
        return f"the Correlation Data is longer than {STRING_BYTES} bytes"
    for name, value in message.user_properties:
        if fault := string_fault(name) or string_fault(value):
            return f"the user property {name[:40]!r} {fault}"
    return ""


def pack_properties(message: Message) -> bytes:
    """The properties of a well-formed `message`, led by their length."""
    packed = bytearray()
    if message.expiry_seconds is not None:
        # Brokers disagree on whether 0 means at once or never.
        seconds = min(max(message.expiry_seconds, 1), _LONGEST_EXPIRY)
        packed += bytes([_EXPIRY]) + seconds.to_bytes(4)
    for kind, content in (
        (_CONTENT_TYPE, message.content_type.encode()),
        (_RESPONSE_TOPIC, message.response_topic.encode()),
        (_CORRELATION_DATA, message.correlation_data),
    ):
        if content:
            packed += bytes([kind]) + _binary(content)
    for name, value in message.user_properties:
        packed += bytes([_USER_PROPERTY]) + _binary(name.encode()) + _binary(value.encode())
    return _variable_integer(len(packed)) + packed


def packet_size(message: Message, properties: bytes) -> int:
    """The bytes that `message` takes on the wire at QoS 1."""
    body = 2 + len(message.topic.encode()) + 2 + len(properties) + len(message.payload)
    return 1 + len(_variable_integer(body)) + body


def _binary(content: bytes) -> bytes:
    return len(content).to_bytes(2) + content


def _variable_integer(value: int) -> bytes:
    if value < 0x80:
        return bytes([value])
    return bytes([value & 0x7F | 0x80]) + _variable_integer(value >> 7)
