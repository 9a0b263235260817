"""The recipes that are raced, in virtual time and live."""

from tests.support.core import assign, parallel, pull, push, recipe

THEN_EVENT = recipe("A B", "A>B", actions=[push("x", "A"), pull("part", "B")])

TWO_LEGS = recipe(
    "I L R Z",
    "I>P",
    "P>Z",
    branches=[parallel("P", "L", "R")],
    actions=[push("x", "I"), pull("left", "L"), pull("right", "R"), push("joined", "Z")],
)

LAST_REPLY = recipe("A", actions=[push("x", "A")], on_abort=[push("safe")])


def loop(rounds, **more):
    """Each round asks for a part, and appends its digit `n` to `all`."""
    return recipe(
        "Ask Take Count Z",
        "Ask>Take",
        "Take>Count",
        f"Count>Z if rounds >= {rounds}",
        f"Count>Ask if rounds < {rounds}",
        variables={"all": 0, "rounds": 0},
        actions=[
            push("ask", "Ask"),
            pull("part", "Take", **more),
            assign("Count", all="${all * 10 + n}", rounds="${rounds + 1}"),
        ],
    )


def hurried(seconds):
    return recipe(
        "A B", "A>B", actions=[push("x", "A", timeout_seconds=seconds), push("next", "B")]
    )
