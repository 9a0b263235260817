"""Persian needs U+200C inside its words, so that is kept wherever a name is shown."""

import pytest

from engine.logbook import fields
from graph.names import quote
from tests.simulator.support import stepchord, write
from tests.support.core import recipe

NAME = "می\u200cروم"


@pytest.mark.parametrize("words", [["draw", "--format", "svg"], ["simulate"]])
def test_a_joiner_is_printed_as_it_is(tmp_path, words):
    output = stepchord(*words, write(tmp_path, recipe(f"{NAME} B", f"{NAME}>B"))).output
    assert NAME in output and "u200c" not in output


def test_other_invisible_characters_are_still_escaped():
    assert quote(f"{NAME}\u202e\u200b") == f'"{NAME}\\u202e\\u200b"'
    assert fields(step=NAME) == f'step="{NAME}"'
