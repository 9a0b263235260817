"""Where an output needs an `identity`, and where it does not."""

import json

import pytest

from recipes.checks.takeovers import warnings_of
from recipes.reader import read_recipe
from tests.recipes.support import findings
from tests.simulator.support import stepchord
from tests.support.core import assign, parallel, push, recipe, reset, selection


def head(step, number, qualifier="N", **more):
    keys = {"stop_type": "shut", "duration_seconds": 1, "parameters": {"head": number}}
    return push("fill", step, qualifier, **keys | more)


def line(*actions, **more):
    return recipe("A B C", "A>B", "B>C", actions=actions, **more)


def loop(*actions, **more):
    return recipe("A Z", "A>Z if done", "A>A", actions=actions, **more)


def around(*actions, inner=(), make=parallel, legs=("B C", "D E"), **keys):
    branches = [make("P", *legs, **keys), *inner]
    return recipe("A B C D E Z", "A>P", "P>Z", actions=actions, branches=branches)


LOCKED = [{"name": "n", "default": 1, "locked": True}]
TOGETHER = {"leave": "together"}
NESTED = {"legs": ("B Q", "E"), **TOGETHER}
ON_THE_WAY, STORED = "on the way from", "while it is stored"

WARNED = {
    "neighbours": (ON_THE_WAY, line(head("A", 1), head("B", 2))),
    "true is not 1": (ON_THE_WAY, line(head("A", 1), head("B", True))),
    "one variable": (ON_THE_WAY, line(head("A", "${n}"), head("B", "${n}"))),
    "a shared stop": (ON_THE_WAY, line(head("A", 1), head("B", 2, stop_type=""))),
    "a loop": (ON_THE_WAY, loop(head("A", "${n}"))),
    "a locked parameter that the recipe sets": (
        ON_THE_WAY,
        loop(head("A", "${n}"), assign("A", n=2), parameters=LOCKED),
    ),
    "into a selection": (ON_THE_WAY, around(head("A", 1), head("D", 2), make=selection)),
    "out of a selection": (ON_THE_WAY, around(head("C", 1), head("Z", 2), make=selection)),
    "into a fork": (ON_THE_WAY, around(head("A", 1), head("D", 2))),
    "a join": (ON_THE_WAY, around(head("C", 1), head("Z", 2), **TOGETHER)),
    "a join after a selection": (
        ON_THE_WAY,
        around(head("C", 1), head("Z", 2), inner=[selection("Q", "C", "D")], **NESTED),
    ),
    "two joins": (
        ON_THE_WAY,
        around(head("C", 1), head("Z", 2), inner=[parallel("Q", "C", "D", **TOGETHER)], **NESTED),
    ),
    "one step": ('in step "A"', line(head("A", 1), head("A", 2, "D"))),
    "a latch and an N": (STORED, line(head("A", 1, "S"), head("C", 2))),
    "two latches": (STORED, line(head("A", 1, "SD"), head("C", 2, "S"))),
    "an N beside the R": (STORED, line(head("A", 1, "S"), reset("fill", "C"), head("C", 2))),
    "a latch out of a leg": (STORED, around(head("B", 1, "S"), reset("fill", "D"), head("Z", 2))),
    "an R that a cancel skips": (
        STORED,
        around(head("A", 1, "S"), reset("fill", "C"), head("Z", 2), cancel_condition="x"),
    ),
    "a stop that the R gives": (
        ON_THE_WAY,
        line(
            *(head(step, n, "S", stop_type="") for n, step in enumerate("AB")),
            reset("fill", "C", cloudevent_type="shut"),
        ),
    ),
    "parallel legs": ("in the parallel steps", around(head("B", 1), head("E", 2))),
    "every_seconds": ("when it is repeated", line(head("A", "${n}", every_seconds=1))),
    "follow": ("when it is repeated", line(head("A", "${n}", follow=True))),
    "an identity for another stop": (
        ON_THE_WAY,
        line(head("A", 1), head("B", 2), head("C", 3, stop_type="other", identity=["head"])),
    ),
}
QUIET = {
    "an identity on either": line(head("A", 1), head("B", 2, identity=["head"])),
    "set points": loop(head("A", "${n}", identity=[])),
    "equal values": line(head("A", 1), head("B", 1, every_seconds=1)),
    "a locked parameter": loop(head("A", "${n + 1}"), parameters=LOCKED),
    "the job's id": loop(head("A", "${job.id}")),
    "two stop commands": line(head("A", 1), head("B", 2, stop_type="other")),
    "no stop command": loop(head("A", "${n}", stop_type="")),
    "a pulse": line(head("A", 1), head("B", 2, "P")),
    "a step between": line(head("A", "${n}"), head("C", "${n}")),
    "a delay between": line(head("A", 1), head("B", 2, "D")),
    "an R between": line(head("A", 1, "S"), reset("fill", "B"), head("C", 2)),
    "an R in one leg": around(head("A", 1, "S"), reset("fill", "C"), head("Z", 2)),
    "legs of a selection": around(head("B", 1), head("E", 2), make=selection),
    "a join with leave: each": around(head("C", 1), head("Z", 2)),
    "an inner join with leave: each": around(
        head("C", 1), head("Z", 2), inner=[parallel("Q", "C", "D")], **NESTED
    ),
}


@pytest.mark.parametrize("case", WARNED)
def test_warned(case):
    where, data = WARNED[case]
    (finding,) = (each for each in findings(data) if "identity" in each)
    assert finding.startswith("warning actions[")
    assert '"fill" can be started with another "head"' in finding and where in finding


@pytest.mark.parametrize("case", QUIET)
def test_quiet(case):
    assert warnings_of(read_recipe(QUIET[case])) == []


def test_simulate_warns_too(tmp_path):
    file = tmp_path / "heads.json"
    file.write_text(json.dumps(WARNED["neighbours"][1]))
    result = stepchord("simulate", file)
    (warning,) = json.loads(stepchord("simulate", "--json", file).stdout)["warnings"]
    assert (result.exit_code, result.stderr) == (0, f"warning: {warning}\n")
    assert warning.startswith('Work Master "heads": actions[1]: "fill" can be started with another')
