"""The one file that the editor reads and writes.

The editor works on text whose lines end in a line feed. What else the file has, such as its
encoding, a byte order mark or DOS line ends, is put back when it is saved.
"""

import errno
import os
import re
import secrets
import stat
from collections import Counter
from difflib import SequenceMatcher
from pathlib import Path

from graph.limits import MESSAGE_BYTES
from recipes.files import FileError, decode_text, encoding_of
from recipes.text.values import TextError

_LINE_END = re.compile(r"((?<!\r)\r+\n|\r|\n)")
_LARGEST = 4 * MESSAGE_BYTES


class ChangedOnDisk(Exception):
    """The file is no longer as it was read or last saved."""


class RecipeFile:
    """A file as it was read or last saved. One that does not exist yet has empty text."""

    def __init__(self, path: Path) -> None:
        """Read the file, or raise `FileError`."""
        self.path = path
        try:
            self._raw = self._on_disk()
            if len(self._raw or b"") > _LARGEST:
                raise TextError(f"it is too large for a message of {MESSAGE_BYTES >> 20} MiB")
            self.text = decode_text(self._raw or b"")
        except OSError as error:
            raise FileError(path, error.strerror or str(error)) from None
        except TextError as fault:
            raise FileError(path, fault.cause, fault.line) from None

    @property
    def exists(self) -> bool:
        return self._raw is not None

    def has_changed(self) -> bool:
        """Whether saving would destroy what another program wrote. A deleted file has nothing."""
        try:
            return self._on_disk() not in (None, self._raw)
        except OSError:
            return False  # Saving will say what is wrong.

    def save(self, text: str) -> None:
        """Replace the file whole or not at all. Raises `ChangedOnDisk` or `OSError`."""
        raw = self._encoded(text)
        if raw != self._on_disk():
            self._replace(self.path.resolve(), raw)
        self._raw, self.text = raw, text

    def _on_disk(self) -> bytes | None:
        try:
            with self.path.open("rb") as file:
                return file.read(_LARGEST + 1)
        except FileNotFoundError:
            return None

    def _encoded(self, text: str) -> bytes:
        if self._raw is not None and text == self.text:
            return self._raw
        encoding = encoding_of(self._raw or b"")
        old = (self._raw or b"").decode(encoding)
        mark = old[: len(old) - len(old.lstrip("\ufeff"))]
        body = old[len(mark) :].rstrip("\x1a")
        return (mark + _with_line_ends(text, body) + old[len(mark + body) :]).encode(encoding)

    def _replace(self, target: Path, raw: bytes) -> None:
        before = target.stat() if target.exists() else None
        if before and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "The file is read-only")
        draft = target.with_name(f".stepchord-{secrets.token_hex(6)}")
        try:
            with draft.open("xb") as file:
                if before:
                    _take_over(file.fileno(), before)
                file.write(raw)
                file.flush()
                os.fsync(file.fileno())
            # Syncing can be slow, so this comes after it.
            if self.has_changed():
                raise ChangedOnDisk
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _take_over(descriptor: int, before: os.stat_result) -> None:
    """Give a new file the mode of the old one, and its owner and group as far as we may."""
    for owner in (before.st_uid, -1):
        try:
            os.fchown(descriptor, owner, before.st_gid)
            break
        except OSError:
            continue
    os.fchmod(descriptor, stat.S_IMODE(before.st_mode))


def _with_line_ends(text: str, old: str) -> str:
    """Each line that `old` has too keeps its own end, and a new one gets the most common."""
    parts = _LINE_END.split(old)
    old_lines, old_ends = parts[:-1:2], parts[1::2]
    kinds = [end for end, _ in Counter(old_ends).most_common()] or ["\n"]
    *lines, rest = text.split("\n")
    ends = [kinds[0]] * len(lines)
    if len(kinds) > 1:
        for was, now, size in SequenceMatcher(None, old_lines, lines).get_matching_blocks():
            ends[now : now + size] = old_ends[was : was + size]
    return "".join(line + end for line, end in zip(lines, ends, strict=True)) + rest
