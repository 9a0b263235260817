"""Who made a call from the command line. A call has no field for that, so its comment says."""

import re

_CLIENT = "urn:stepchord-client:"
_SIGNED = re.compile(r"\[by ([^\]]+)\] ?(.*)", re.DOTALL)


def signed(comment: str, by: str) -> str:
    return f"[by {by.replace(']', ')')}] {comment}".rstrip()


def signer(source: str, comment: str) -> tuple[str, str]:
    """Who made a call, and the rest of its comment."""
    found = _SIGNED.fullmatch(comment) if source.startswith(_CLIENT) else None
    return (found[1], found[2]) if found else (source, comment)
