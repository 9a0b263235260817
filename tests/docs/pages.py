"""Reading the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def write_files(text, directory):
    """Each block that opens with a file's name."""
    for block in blocks(text, "(?:yaml|python)"):
        (directory / block.partition("\n")[0].removeprefix("# ")).write_text(block)


def table(text, header):
    rows = text.split(f"\n| {header} |")[1].partition("\n\n")[0].splitlines()[2:]
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]


def quoted(text):
    return re.findall(r"`(.*?)`", text)
