"""The judge of devices passes true histories, and each of its rules can fail."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tests.support.devices import Answered, Kind, Mark, Marked, Sent, differences, judge, readable

VALVE = Kind(("open",), "close", identity=("head",))
DRAIN = Kind(("drain",), "plug")
PUMP = Kind(("slow", "fast"), "stop", pause="idle", resume="go", off_in_a_pause=True)
DOSE = Kind(("dose",), "shut", announcement="next", receipt="given", timeout=5)
KINDS = [VALVE, DRAIN, PUMP, DOSE]
DATA = {"open": "head", "close": "head", "slow": "rpm", "go": "rpm", "given": "seconds"}


def history(text):
    """Read words: `@5` sets the time, and `PAUSED` is a mark. Any other is a command.

    A command is answered at once, unless it ends in `?` (not yet) or `!` (refused). `<open` answers
    the latest `open`. `open:2` has a value.
    """
    entries, at, ids = [], 0, {}
    for word in text.split():
        name, _, value = word.rstrip("?!").partition(":")
        if word.startswith("@"):
            at = float(word[1:])
        elif word.startswith("<"):
            entries.append(Answered(at, ids[word[1:]]))
        elif name.isupper():
            entries.append(Marked(at, Mark[name], float(value or 0)))
        else:
            ids[name] = f"id{len(entries)}"
            entries.append(Sent(at, ids[name], name, {DATA[name]: int(value)} if value else {}))
            if not word.endswith("?"):
                entries.append(Answered(at, ids[name], refused=word.endswith("!")))
    return entries


def broken(text, kinds=KINDS):
    return [each.rule for each in judge(kinds, history(text), pairs=[([VALVE, PUMP], [DRAIN])])]


@pytest.mark.parametrize(
    ("text", "left_on"),
    [
        ("open:1 open:2 close:2 close:1 AT_REST", False),
        ("slow fast stop AT_REST", False),
        ("open:1 close:1! HALTED AT_REST", False),
        ("open:1 close:1? HALTED AT_REST", False),
        ("open:1 open:2 close:2 AT_REST", True),
        ("open:1? AT_REST", True),
        ("open:1 HALTED AT_REST", True),
        ("open:1 close:1! AT_REST", True),
        ("open:1 close:1? AT_REST <close", True),
        ("open:1 close:1? open:1 <close AT_REST", True),
        ("slow idle AT_REST", True),
        ("open:1 SWITCHED_OFF AT_REST", True),
        ("AT_REST open:1", True),
    ],
)
def test_nothing_is_on_at_rest(text, left_on):
    assert broken(text) == ["at rest"] * left_on


def test_a_device_that_may_be_left_on_still_counts_for_a_pair():
    loose = replace(VALVE, may_be_left_on=True)
    found = judge([loose, DRAIN], history("open:1 drain plug AT_REST"), [([loose], [DRAIN])])
    assert [each.text for each in found] == ["drain was started at 0, while open head=1 was on"]


@pytest.mark.parametrize(
    ("text", "together"),
    [
        ("open:1 slow close:1 stop drain plug open:1", False),
        ("open:1 close:1? <close drain", False),
        ("open:1 drain", True),
        ("drain? open:1", True),
        ("open:1 close:1? drain <close", True),
        ("open:1 close:1! drain", True),
        ("open:1 open:2 close:2 drain", True),
        ("slow idle drain", True),
    ],
)
def test_a_proved_pair_is_never_on_together(text, together):
    assert broken(text) == ["proved pair"] * together


@pytest.mark.parametrize(
    ("text", "wrong"),
    [
        ("open:1 slow idle? PAUSED RESUMED go", False),
        ("slow stop PAUSED RESUMED slow", False),
        ("slow PAUSED", True),
        ("slow idle PAUSED go RESUMED", True),
        ("slow idle PAUSED RESUMED go PAUSED", True),
        ("PAUSED open:1", True),
    ],
)
def test_nothing_that_stops_in_a_pause_is_on_in_one(text, wrong):
    assert broken(text) == ["pause"] * wrong


@pytest.mark.parametrize(
    ("text", "rules"),
    [
        ("dose @10 shut", []),
        ("dose @4 shut @100 dose @106 shut", []),
        ("dose @4 SWITCHED_OFF:1 @100 dose @107 shut", []),
        ("dose! @3 dose @13 shut", []),
        ("dose? @5 dose @15 shut", []),
        ("dose? @6 <dose @7 dose @17 shut", []),
        ("dose @4 dose! @10 shut", []),
        ("dose @4 OVERRULED shut", []),
        ("dose @10 shut @11 SWITCHED_OFF:2", []),
        ("dose @3 shut next dose @13 shut", []),
        ("", ["short dose"]),
        ("dose @9.999 shut", ["short dose"]),
        ("dose! @9 dose @10 shut", ["short dose"]),
        ("dose? @10 shut", ["short dose"]),
        ("dose @4 SWITCHED_OFF:1 @100 dose @106 shut", ["short dose"]),
        ("dose @10.001 shut", ["long dose"]),
        ("dose @11", ["long dose"]),
        ("dose @4 shut @100 dose @110 shut", ["long dose"]),
        ("dose @4 shut @100 dose! dose @110 shut", ["long dose"]),
    ],
)
def test_a_dose_with_a_receipt_had_its_time(text, rules):
    assert broken(f"next {text} given:10") == rules
    assert broken(f"next {text}") == []


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("slow:1 @2 idle horn PAUSED @50 RESUMED go:1 @53 stop label", True),
        ("slow:1 @2 SWITCHED_OFF PAUSED @50 RESUMED slow:1 @53 stop label", True),
        ("slow:1 @2 idle PAUSED @50 RESUMED @53 stop label", False),
        ("slow:1 @2 idle PAUSED @50 RESUMED slow:2 @53 stop label", False),
        ("slow:1 @2 idle PAUSED @50 RESUMED go:1 @55 stop label", False),
        ("slow:1 @5 stop label PAUSED RESUMED label", False),
        ("slow:1 @5 stop label open:1 close:1", False),
        ("slow:1 @5 stop", False),
    ],
)
def test_a_pause_changes_when_things_happen_but_not_what(text, same):
    plain = history("slow:1 @5 stop label")
    assert (not list(differences(KINDS, plain, history(text), ignoring=["horn"]))) is same


def test_a_history_reads_as_a_dialogue():
    assert readable(history("open:1! @2.5 PAUSED")).splitlines() == [
        "    0.000 -> #1 open {'head': 1}",
        "    0.000      <- #1 open REFUSED",
        "    2.500 == the pause began",
    ]


def test_the_judge_imports_nothing_of_the_product():
    code = "import sys, tests.support.devices; print(*{n.split('.')[0] for n in sys.modules})"
    root = Path(__file__).parents[2]
    loaded = set(subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split())
    assert "tests" in loaded
    assert not loaded & {"graph", "recipes", "store", "engine", "tasks", "bridges", "stepchord"}
