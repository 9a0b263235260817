"""Ids of visits, attempts and commands.

Each is derived from the id of what caused it, so the same history gives the same ids however
parallel legs interleave, and work that is done again is known for a repeat. An id looks like a
UUID whose first half is its run's id, which is how a reply finds its job.
"""

import re
from hashlib import blake2b

_DERIVED = re.compile(r"([0-9a-f]{8})-([0-9a-f]{4})-([0-9a-f]{4})-[0-9a-f]{4}-[0-9a-f]{12}")

RUN_ID_BYTES = 8


def derive(run_id: str, *causes: object) -> str:
    digest = blake2b("\0".join(map(str, causes)).encode(), digest_size=8).hexdigest()
    return f"{run_id[:8]}-{run_id[8:12]}-{run_id[12:]}-{digest[:4]}-{digest[4:]}"


def run_of(derived: str) -> str | None:
    """The run that an id was derived from, or None if it is not one of ours."""
    match = _DERIVED.fullmatch(derived)
    return "".join(match.groups()) if match else None
