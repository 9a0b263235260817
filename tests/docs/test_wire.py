import re
from pathlib import Path

from graph.job.lifecycle import TRANSITIONS, Method, describe

PAGE = (Path(__file__).parents[2] / "docs/wire.md").read_text()


def named(state):
    return re.sub("/(Ready|Waiting)", "", describe(state))


def test_the_state_table_is_that_of_the_life_cycle():
    rows = re.findall(rf"^\| ({'|'.join(Method)}) \| (.*) \| (.*) \|$", PAGE, re.MULTILINE)
    assert {(method, each, to) for method, sources, to in rows for each in sources.split(", ")} == {
        (cause, named(source), named(to))
        for (cause, source), to in TRANSITIONS.items()
        if isinstance(cause, Method)
    }
