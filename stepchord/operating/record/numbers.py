"""Amounts and lengths of time, as the printed record writes them."""


def amount(value: float | None, *, signed: bool = False) -> str:
    if value is None:
        return ""
    if isinstance(value, int):  # It may be too large for a float.
        return f"{value:+}" if signed and value else str(value)
    return f"{value:{'+' if signed and value else ''}z.10g}"


def duration(seconds: float | None) -> str:
    """Such as `0.25 s`, `4 min 10 s` or `26 h 3 min 0 s`."""
    if seconds is None:
        return ""
    if seconds < 59.95:
        return f"{round(seconds, 1 if seconds >= 10 else 3):g} s"
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return (f"{hours} h " if hours else "") + f"{minutes} min {rest} s"
