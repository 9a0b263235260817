"""A command's id as Correlation Data: its 36 characters, or for MicroDCS the UUID's 16 bytes."""

from uuid import NAMESPACE_OID, UUID, uuid5

_UUID_BYTES = 16


def correlation_data(command_id: str, *, packed: bool) -> bytes:
    return UUID(command_id).bytes if packed else command_id.encode()


def command_id_in(data: bytes) -> str:
    """Both forms are always read, since a reply may be to a command from before a restart."""
    return str(UUID(bytes=data)) if len(data) == _UUID_BYTES else data.decode(errors="replace")


def as_uuid(text: str) -> str:
    """The text itself if it is a UUID, and else a UUID that is always the same for that text."""
    try:
        UUID(text)
    except ValueError:
        return str(uuid5(NAMESPACE_OID, text))
    return text
