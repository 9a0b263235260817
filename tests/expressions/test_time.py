import random

import msgspec
import pytest

from graph.expressions import Memory, evaluate, parse, sample
from tests.expressions.support import lookup, reading

LEVELS = {"1": True, "0": False, "?": None}


@pytest.mark.parametrize(
    ("text", "wake_in"),
    [
        ("S.T >= T#1m30s", 89_000),
        ("S.T > 5", 4001),
        ("S.T = 1", 1),
        ("S.T * 3 >= 10", 2334),
        ("S.T >= 5 AND S.T >= 10", 9000),
        ("ABS(S.T - 5) > 6", 10_001),
        ("S.T MOD 2 < 0.5", 1000),
        ("MIN(S.T, 5) > 6", None),
        ("S.T >= 0.5", None),
        ("S.T >= 5 AND FALSE", None),
        ("S.T >= unset", None),
        ("S.T >= 1e200", None),
        ("S.T * S.T > 50", 100),
        ("TON(TRUE, 2)", 2000),
        ("TON(unset, 2)", None),
        ("FALSE AND TON(S.T >= 3, 2)", 2000),
    ],
)
def test_wake_in_one_second_into_a_step(text, wake_in):
    assert reading(text, now=1000).wake_in == wake_in


@pytest.mark.parametrize(
    ("text", "levels", "values"),
    [
        ("RISING(x)", "110110?1", "000100?1"),
        ("FALLING(x)", "0100?01?0", "0010?00?1"),
        ("TON(x, 2)", "11110110?1", "00110000?0"),
        ("TOF(x, 2)", "0100010100?", "0111011111?"),
        ("TP(x, 2)", "111101011?", "110001111?"),
        ("TOF(RISING(x), 2)", "0111110", "0111000"),
        ("x AND RISING(x)", "1011", "0010"),
    ],
)
def test_one_level_a_second(text, levels, values):
    expression, memory, found = parse(text), (), []
    for second, level in enumerate(levels):
        now, inputs = second * 1000, lookup(x=LEVELS[level])
        result = evaluate(expression, inputs, now, memory)
        memory = msgspec.json.decode(msgspec.json.encode(result.memory), type=Memory)
        assert evaluate(expression, inputs, now, memory).memory == memory
        found.append(result.value)
    assert found == [LEVELS[value] for value in values]


def test_a_sampled_edge_is_reported_once():
    expression, memory = parse("RISING(x)"), ()
    for now, x in enumerate([False, True, False, False]):
        memory = sample(expression, lookup(x=x), now, memory).memory
    first = evaluate(expression, lookup(x=False), 9, memory)
    assert first.value is True
    assert evaluate(expression, lookup(x=False), 9, first.memory).value is False


def test_sample_wakes_only_to_feed():
    assert sample(parse("TON(TRUE, 2) OR S.T > 1"), lookup(), 0, ()).wake_in is None
    assert sample(parse("TON(TON(TRUE, 2), 1)"), lookup(), 0, ()).wake_in == 2000


def number(rng, depth):
    def constant():
        return rng.choice(["0.003", "0.01", "0.0175", "0.04", "-0.02"])

    if not depth:
        return rng.choice(["S.T", "S.T", constant()])
    a, b = number(rng, depth - 1), number(rng, rng.randrange(depth))
    forms = [f"({a} + {b})", f"({a} - {b})", f"({a} * -1.7)", f"({a} / 3)", f"ABS({a})"]
    forms += [f"MIN({a}, {b})", f"MAX({a}, {b})", f"LIMIT(0.01, {a}, {b})", f"({a} MOD 0.021)"]
    return rng.choice(forms)


def condition(rng, depth, timers):
    if not depth:
        comparison = rng.choice(["<", "<=", ">", ">=", "=", "<>"])
        return f"{number(rng, rng.randrange(3))} {comparison} {rng.randrange(30) / 1000}"
    a, b = condition(rng, depth - 1, timers), condition(rng, 0, timers)
    forms = [f"({a}) {word} ({b})" for word in ("AND", "OR", "XOR")] + [f"NOT ({a})"]
    if timers:
        forms += [f"{name}({a}, T#7ms)" for name in ("TON", "TOF", "TP")]
        forms += [f"{name}({a})" for name in ("RISING", "FALLING")]
    return rng.choice(forms)


@pytest.mark.parametrize("timers", [False, True])
def test_sleeping_until_wake_in_equals_stepping_every_millisecond(timers):
    rng, changes = random.Random(7), 0
    step = evaluate if timers else sample
    for _ in range(80):
        expression = parse(condition(rng, rng.randrange(4), timers))
        slept = stepped = evaluate(expression, lookup(), 0)
        due = slept.wake_in
        for now in range(1, 50):
            stepped = step(expression, lookup(now), now, stepped.memory)
            if now == due:
                woken = evaluate(expression, lookup(now), now, slept.memory)
                assert timers or woken.value != slept.value, (expression.text, now)
                changes += woken.value != slept.value
                slept, due = woken, woken.wake_in and now + woken.wake_in
            assert slept.value == stepped.value, (expression.text, now)
    assert changes > 50
