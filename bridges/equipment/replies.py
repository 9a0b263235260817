"""Reading a reply. One that is dropped makes its action time out, and perhaps act a second time."""

from bridges.mqtt.envelope import Envelope, Unreadable, content_type_of, decode
from bridges.mqtt.message import Message
from bridges.mqtt.payload import JSON, as_json, can_read
from graph.copying import replace
from graph.limits import MESSAGE_BYTES


def decode_reply(message: Message) -> Envelope:
    """Read a reply of any content type, or raise `Unreadable`.

    Broken JSON or msgpack is no sign of success. It counts only if the reply reports an error.
    """
    try:
        return decode(message, lenient=True)
    except Unreadable as error:
        is_error = error.envelope.attributes.get("mdcserrorkind")
        is_broken = can_read(content_type_of(message))
        if len(message.payload) > MESSAGE_BYTES or (is_broken and not is_error):
            raise
    converted = replace(message, payload=as_json(message.payload), content_type=JSON)
    return decode(converted, lenient=True)
