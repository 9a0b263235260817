"""Finding keys that no index lists. That takes a scan of all keys, so it is for rare work."""

import re
from typing import Any

from redis import Redis


def key_endings(redis: Redis, prefix: str) -> list[str]:
    """The rest of the name of each key that begins so."""
    pattern = re.sub(r"[*?\[\]\\]", r"\\\g<0>", prefix) + "*"
    found: Any = redis.scan_iter(pattern, count=1_000)
    return sorted({key.decode().removeprefix(prefix) for key in found})
