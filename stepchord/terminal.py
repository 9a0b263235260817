"""Printing what users and equipment wrote, so that it stays text: no markup, no escape sequence."""

import json
from collections.abc import Iterable, Sequence

import click
from rich.cells import cell_len

from graph.names import is_shown
from stepchord.mes.records import JobResponse


def plain(text: str) -> str:
    """The text on one line, with escapes for each character that a terminal would obey or hide."""
    return "".join(c if is_shown(c) else c.encode("unicode_escape").decode() for c in text)


def say(line: str = "") -> None:
    click.echo(plain(line))


def warn(text: str) -> None:
    click.echo(plain(f"Warning: {text}"), err=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2))


def print_table(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        click.echo(indent + "  ".join(padded).rstrip())


def print_response(response: JobResponse) -> None:
    facts = {
        "job": response.job_id,
        "state": str(response.state),
        "outcome": response.outcome,
        "reason": response.reason,
        "started": response.data.get("StartTime"),
        "ended": response.data.get("EndTime"),
        "steps": ", ".join(visit["step"] for visit in response.steps),
    }
    print_table((name, text) for name, text in facts.items() if text)
    if response.variables:
        say("variables")
        print_table(((name, compact(value)) for name, value in response.variables.items()), "  ")
