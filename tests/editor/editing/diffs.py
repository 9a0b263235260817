"""Making an edit, and showing what it changed."""

import difflib

import pytest

from stepchord.editor.editing import EditRefused, apply


def diff(text, edit, suffix=".yaml"):
    """The lines that an edit removes and adds, each after a - or a +."""
    after = apply(text, suffix, edit).text
    lines = list(difflib.unified_diff(text.splitlines(), after.splitlines(), n=0))[2:]
    return [line for line in lines if line[0] != "@"]


def refusal(text, edit, suffix=".yaml"):
    with pytest.raises(EditRefused) as refused:
        apply(text, suffix, edit)
    return str(refused.value)
