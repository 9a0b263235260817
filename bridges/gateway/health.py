"""The gateway's files, and the sign of life by which `stepchord health` finds it without Redis."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from engine.settings import Settings

_HUNG_SECONDS = 30
_LONGEST_NAME = 200
_READY, _WAITING = "is working", "waits for the broker"


def file_of(settings: Settings, station: str, suffix: str) -> Path:
    name = quote(station, safe="")
    if len(name) > _LONGEST_NAME:
        name = hashlib.sha256(name.encode()).hexdigest()
    return settings.data_dir / "gateway" / f"{name}{suffix}"


class Sign:
    """A file with the gateway's pid and state, whose time is renewed while the gateway works."""

    def __init__(self, settings: Settings, station: str) -> None:
        self._path = file_of(settings, station, ".alive")
        self._text = ""

    def renew(self, *, ready: bool) -> None:
        with suppress(OSError):
            if (text := f"{os.getpid()} {_READY if ready else _WAITING}") != self._text:
                self._path.write_text(text)
                self._text = text
            self._path.touch()

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()


def look(settings: Settings, pid: int | None) -> tuple[bool, bool, str]:
    """Whether a gateway with this data directory is live, whether it is ready, and what to say."""
    signs = []
    for path in sorted((settings.data_dir / "gateway").glob("*.alive")):
        with suppress(OSError, ValueError):
            owner, state = path.read_text().split(" ", 1)
            if abs(time.time() - path.stat().st_mtime) < _HUNG_SECONDS and pid in (
                None,
                int(owner),
            ):
                signs.append((state == _READY, f"gateway (pid {owner}) {state}"))
    if not signs:
        return False, False, f"gateway has left no sign of life in {settings.data_dir}"
    return True, *min(signs)
