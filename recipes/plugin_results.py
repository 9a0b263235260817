"""Handling what comes back from a plug-in: its exceptions, and data that should be plain JSON."""

from recipes.plain import UnreadableError, non_json_values

FAILURES = (Exception, SystemExit)
"""What a plug-in may raise without ending the process that called it."""

_CAUSE_CHARACTERS = 1_000


def cause_of(error: BaseException) -> str:
    """An exception as one line of valid text."""
    line = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    return line[:_CAUSE_CHARACTERS].encode(errors="backslashreplace").decode()


def json_fault(data: object) -> str:
    """Where and why `data` is not plain JSON, or "" if it is."""
    try:
        return str(next(iter(non_json_values(data)), ""))
    except UnreadableError as error:
        return str(error.problem).replace("a recipe may", "it may")
