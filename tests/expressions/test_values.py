import pytest

from graph.expressions import EvaluationError
from tests.expressions.support import reading

VALUES = {
    "1 + 2 * 3 - -1": 8,
    "10 - 3 - 2": 5,
    "7 / 2": 3.5,
    "-7 MOD 3": -1,
    "7.5 mod 2": 1.5,
    "0.1 + 0.2 = 0.3": True,
    "1_000 + 1e3": 2000.0,
    "T#1m30s": 90,
    "T#1min30s": 90,
    "T#1day_2hrs_3mins_4secs_5msec": 93_784.005,
    "TIME#1Hour1Minute1Second500Milliseconds": 3_661.5,
    "time#1d_1h1.5s250ms": 90_001.75,
    "ABS(-2)": 2,
    "MIN(3, 1, 2)": 1,
    "max(3, 4.5)": 4.5,
    "LIMIT(1, 7, 5) + LIMIT(1, -7, 5) + LIMIT(1, 3, 5)": 9,
    "'it$'s ' + \"$$5$N\"": "it's $5\n",
    "'a' < 'b' AND 'a' <> 'A'": True,
    "1 <= 1 && 1 >= 1.0 && 1 == 1 && 1 != 2 && !(1 > 1) && !(1 < 1)": True,
    "TRUE OR TRUE AND FALSE": True,
    "TRUE XOR TRUE || FALSE": False,
    "NOT 'a' = 'b'": True,
    "TRUE = NOT FALSE": True,
    "1 AND NOT 0": True,
    "NOT unset": None,
    "unset < 5": None,
    "unset = unset": None,
    "ABS(unset) + 1": None,
    "TRUE XOR unset": None,
    "TRUE AND unset": None,
    "unset OR FALSE": None,
    "TRUE OR unset": True,
    "unset OR TRUE": True,
    "unset AND FALSE": False,
    "0 <> 0 AND 1 / 0 > 1": False,
    "TRUE OR 1 = 'a'": True,
}


@pytest.mark.parametrize(("text", "value"), VALUES.items())
def test_value(text, value):
    found = reading(text).value
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 = '1'", 'cannot compare the number 1 = the string "1"'),
        ("TRUE = 1", "cannot compare"),
        ("TRUE < FALSE", "cannot compare"),
        ("S.T > 'soon'", "a running time"),
        ("1 / 0 > 1 AND FALSE", "division by zero"),
        ("1 MOD 0", "division by zero"),
        ("1e200 * 1e200", "out of range"),
        ("4294967296 * 4294967296", "64 bits"),
        ("TRUE + 1", "cannot calculate with the boolean TRUE"),
        ("2 AND TRUE", "expected TRUE or FALSE"),
        ("RISING('a')", "expected TRUE or FALSE"),
        ("long + long", "joined string"),
    ],
)
def test_error(text, message):
    with pytest.raises(EvaluationError, match=message):
        reading(text, long="x" * 600_000)


def test_truth():
    truths = [reading("x", x=x).truth for x in (True, 0, 1.0, None)]
    assert truths == [True, False, True, None]
    with pytest.raises(EvaluationError, match='the string "false"'):
        _ = reading("x", x="false").truth


def test_a_reading_shows_what_it_read():
    assert reading("S.T > a[0] OR b", now=1500, a=[2]).read == {"S.T": 1.5, "a[0]": 2, "b": None}
    assert reading("S.T", now=1500).value == 1.5
