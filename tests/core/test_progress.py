"""What a condition waits for in an operator's words, and its gauges."""

import pytest

from graph import status
from graph.expressions import parse
from graph.progress.goals import goal_of
from graph.progress.subexpressions import tree_of
from graph.rules.context import Context
from tests.support.core import Job, action, push, recipe, reset, switch

DECLARED = {
    "signals": [
        {"name": "heat", "unit": "°C", "min": 0, "max": 120},
        {"name": "level", "unit": "l"},
        {"name": "probe"},
        {"name": "door", "type": "boolean"},
    ],
    "parameters": [{"name": "aim", "default": 72}, {"name": "dose", "default": 30, "unit": "kg"}],
    "variables": {"tare": 40, "mode": "idle", "unset": None},
    "conditions": {"hot": "heat >= aim - 1", "ready": "hot AND NOT door"},
}
HEAT = ("heat", 60, 71, 0, 120, False)


def waiting_on(condition, seconds=4):
    job = Job(recipe("A B", f"A>B if {condition}", **DECLARED))
    job.signal(heat=60, level=42, door=True)
    return job.at(seconds)


def goal(job):
    (wait,) = status.waits(job.run, job.now)
    found = goal_of(Context(job.run, job.now), job.run.root, wait.condition, wait.memory)
    return found.words, [(g.name, g.value, g.target, g.low, g.high, g.met) for g in found.gauges]


@pytest.mark.parametrize(
    ("condition", "words", "gauges"),
    [
        ("hot", "heat to reach 71 °C", [HEAT]),
        ("aim - 1 <= heat", "heat to reach 71 °C", [HEAT]),
        ("NOT heat < 71", "heat to reach 71 °C", [HEAT]),
        ("ready", "heat to reach 71 °C and door to be false", [HEAT]),
        ("NOT (heat < 71 OR door)", "heat to reach 71 °C and door to be false", [HEAT]),
        ("level < 0.5", "level to fall below 0.5 l", [("level", 42, 0.5, 0, 50, False)]),
        ("heat > 130", "heat to rise above 130 °C", [("heat", 60, 130, 0, 200, False)]),
        ("level <= -18", "level to fall to -18 l", [("level", 42, -18, -20, 50, False)]),
        (
            "level - tare >= dose",
            "level - tare to reach 30 kg",
            [("level - tare", 2, 30, 0, 50, False)],
        ),
        ("A.T >= T#1m30s", "1 min 30 s to pass in A", [("A.T", 4, 90, 0, 90, False)]),
        (
            "level > 5 AND (hot OR dose < job.T)",
            "level to rise above 5 l and (heat to reach 71 °C or 30 s to pass in the job)",
            [("level", 42, 5, 0, 50, True), HEAT, ("job.T", 4, 30, 0, 30, False)],
        ),
        (
            "TON(hot, 10) OR TON(door, dose)",
            "heat to stay at or above 71 °C for 10 s or door to stay true for 30 s",
            [("", 0, 10, 0, 10, False), HEAT, ("", 4, 30, 0, 30, False)],
        ),
        # No bar is better than a wrong one.
        ("probe > 5", "probe to rise above 5", []),
        ("heat > unset", "heat to rise above unset", []),
        ("level > heat", "level to rise above heat", []),
        ("heat = 61", "heat to be 61 °C", []),
        ("mode = 'run'", 'mode to be "run"', []),
        ("A.T * 2 > 100", "A.T * 2 to rise above 100", []),
        ("AGE(heat) > 60", "AGE(heat) to rise above 60", []),
        ("RISING(level > 50)", "(level > 50) to turn true", []),
        ("NOT TOF(door, 5)", "TOF(door, 5) to be false", []),
        ("hot XOR level < 5", "(heat >= aim - 1 XOR level < 5) to be true", []),
        ("KNOWN(probe)", "a value of probe", []),
        ("TON(door, level)", "door to stay true for level seconds", []),
        ("FALSE AND mode > 5", "FALSE to be true and mode to rise above 5", []),
    ],
)
def test_words_and_gauges(condition, words, gauges):
    assert goal(waiting_on(condition)) == (words, gauges)


def test_a_timer_stands_still_in_a_pause_and_starts_again_with_its_input():
    job = waiting_on("TON(door, 30)")
    job.call("Pause")
    assert goal(job.at(20))[1] == [("", 4, 30, 0, 30, False)]
    job.call("Resume")
    job.signal(door=False)
    job.at(25).signal(door=True)
    assert goal(job.at(27))[1] == [("", 2, 30, 0, 30, False)]


def test_a_very_long_condition_is_quoted():
    words, gauges = goal(waiting_on(" AND ".join(["heat > 99"] * 60)))
    assert (words.startswith('"heat > 99 AND'), gauges) == (True, [])


@pytest.mark.parametrize(
    "text", ["a - (b - c) * -(d + 1) < 2", "NOT (a OR b) AND (c XOR d)", 'MIN({a b}, x[0]) = "s"']
)
def test_a_part_is_written_as_it_would_be_parsed(text):
    assert str(tree_of(parse(text), ())) == text


def test_the_actions_that_keep_an_output_are_those_of_its_latch_or_its_active_step():
    actions = [
        switch("stir", "A", "S"),
        switch("valve", "A", while_paused="stop"),
        switch("valve", "B", while_paused="stop"),
        push("beep", "B"),
        action("flag", "busy", "B"),
        reset("stir", "C"),
    ]
    job = Job(recipe("A B C D", "A>B", "B>C if go", "C>D if no", actions=actions), answering=True)

    def marked():
        return dict(status.actions_with_outputs(Context(job.run, job.now), job.run.root))

    assert marked() == {0: "on", 2: "on", 4: "on"}
    job.call("Pause")
    assert marked() == {0: "on", 2: "off", 4: "on"}
    job.call("Resume")
    job.answering = False
    job.signal(go=True)
    assert marked() == {0: "on", 2: "stopping"}
    job.reply("valve.off")
    job.reply("stir.off")
    assert marked() == {}
