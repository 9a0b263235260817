"""Reading a JSON or YAML file, as people really save it, into plain JSON data.

A `.json` file is strict JSON. Any other is YAML 1.2, of which JSON is a part, so `on`, `no` and
`N` are text. So are dates, and numbers with leading zeros, which are ids far more often than octal.
"""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from graph.limits import MESSAGE_BYTES
from recipes.text.json import read_json
from recipes.text.values import SplitNumber, TextError, Unquoted, unquoted
from recipes.text.yaml import Lines, read_yaml

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


class FileError(ValueError):
    """A file cannot be read. Its text is `name, line N: cause`, or `name: cause` without a line."""

    def __init__(self, path: Path, cause: str, line: int | None = None) -> None:
        super().__init__(f"{path}, line {line}: {cause}" if line else f"{path}: {cause}")
        self.path = path
        self.cause = cause
        self.line = line


def read_file(
    path: Path, splits: list[SplitNumber] | None = None, lines: Lines | None = None
) -> Any:
    """Return the data in a file, or raise `FileError`.

    A number that a comma has cut in two is an error, unless `splits` is there to collect those.
    For YAML, `lines` gets the line of each value.
    """
    data = _read(path, found := [] if splits is None else splits, unquoted, lines)
    if found and splits is None:
        raise FileError(path, found[0].cause, found[0].line)
    return data


def read_as_written(path: Path) -> Any:
    """Like `read_file`, but each value that YAML has without quotes is an `Unquoted`."""
    return _read(path, [], Unquoted)


def _read(
    path: Path,
    splits: list[SplitNumber],
    read_word: Callable[[str], Any],
    lines: Lines | None = None,
) -> Any:
    try:
        with path.open("rb") as file:
            raw = file.read(4 * MESSAGE_BYTES + 1)
        if len(raw) > 4 * MESSAGE_BYTES:
            raise TextError(f"it is too large for a message of {MESSAGE_BYTES >> 20} MiB")
        if not (text := decode_text(raw)).strip():
            raise TextError("it is empty")
        return (
            read_json(text)
            if path.suffix.lower() == ".json"
            else read_yaml(text, splits, read_word, lines)
        )
    except OSError as error:
        raise FileError(path, error.strerror or str(error)) from None
    except TextError as fault:
        raise FileError(path, fault.cause, fault.line) from None


def decode_text(raw: bytes) -> str:
    encoding = encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"byte 0x{raw[error.start]:02X} is not {encoding.upper()}; save the file as UTF-8"
        raise TextError(cause, raw[: error.start].decode(encoding).count("\n") + 1) from None
    # A DOS program may end a file with Ctrl-Z.
    return re.sub(r"(?<!\r)\r++\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def encoding_of(raw: bytes) -> str:
    """Tell the encoding as YAML does: by a byte order mark, or by the first zero bytes."""
    for encoding in _WIDE:
        width = len(codecs.encode(" ", encoding))
        first = raw[:width].decode(encoding, errors="replace")
        if first == "\ufeff" or "\0" < first < "\x80":
            return encoding
    return "utf-8"
