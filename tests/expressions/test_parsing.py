import pytest

from graph import limits
from graph.expressions import (
    ExpressionError,
    evaluate,
    expand,
    parse,
    pick,
    spell,
    templates,
)
from graph.names import quote, suggest
from tests.expressions.support import lookup, reading


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ("a.b[0]", ("a", "b", 0)),
        ("{Fill tank}.T", ("Fill tank", "T")),
        ("{a.b}", ("a", "b")),
        ("reply.{set-point}[2][1]", ("reply", "set-point", 2, 1)),
        ("android.or", ("android", "or")),
        ("Mod.T", ("Mod", "T")),
        ("größe", ("größe",)),
    ],
)
def test_names_are_read_and_spelled(text, path):
    assert parse(text).paths == (path,)
    assert parse(spell(path)).paths == (path,)


@pytest.mark.parametrize(
    ("text", "position", "message"),
    [
        ("open ANDclosed", 6, 'expected an operator, found "ANDclosed"'),
        ("", 1, "expected a name or a value, found the end"),
        ("a AND", 6, "expected a name or a value"),
        ("(a", 3, 'expected ")"'),
        ("a\n)", 3, "expected an operator"),
        ("1 < x < 5", 7, "AND or OR between two comparisons"),
        ("a = 'idle", 5, "closing quote"),
        ("{a", 1, "closing brace"),
        ("a ? b", 3, "expected a name, a value or an operator"),
        ("5AND x", 1, "expected a name, a value or an operator"),
        ("x > T#5", 5, "T#1m30s"),
        ("1e999", 1, "too large"),
        ("a OR RISNG(x)", 6, 'did you mean "RISING"?'),
        ("TON(x)", 1, "expected TON(x, time)"),
        ("ABS(1, 2)", 1, "expected ABS(x)"),
        ("a" * 4097, 4097, "at most 4096"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_error_has_its_position(text, position, message):
    with pytest.raises(ExpressionError) as caught:
        parse(text)
    assert caught.value.position == position
    assert message in str(caught.value)


def test_constant_and_stateful():
    texts = ["Always", "1 > 2", "x", "5", "1 / 0 > 1", "TON(TRUE, 1)"]
    assert [parse(text).constant for text in texts] == [True, False, None, None, None, None]
    assert [bool(parse(text).stateful) for text in texts] == [False] * 5 + [True]


def test_named_conditions_are_written_out():
    conditions = {"Tank is-full": "level > 9 OR high", "ready": "{tank is-full} AND shut"}
    assert parse("tank IS-full", conditions).paths == (("level",), ("high",))
    assert evaluate(parse("NOT Ready", conditions), lookup(level=10, shut=False), 0).value is True


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"c0": "c0 AND x"}, '"c0" -> "c0"'),
        ({"c0": "c1", "c1": "NOT C0"}, '"c0" -> "c1" -> "c0"'),
        ({f"c{n}": f"c{n + 1} OR c{n + 1}" for n in range(30)}, "exceed"),
        ({f"c{n}": f"c{n + 1}" for n in range(5000)}, "nested more than 32"),
        ({"c0": "c1", "c1": "a b"}, 'in condition "c1", column 3'),
    ],
)
def test_unsound_named_conditions(conditions, message):
    with pytest.raises(ExpressionError, match=message) as caught:
        parse("x OR c0", conditions)
    assert caught.value.position == 6


def test_depth_is_bounded_only_by_length():
    half = limits.EXPRESSION_CHARACTERS // 2 - 1
    assert reading("(" * half + "1" + ")" * half).value == 1
    assert reading("1+" * half + "1").value == half + 1
    assert reading("!" * 4000 + "TRUE").value is True
    assert reading("ABS(" * 800 + "-1" + ")" * 800).value == 1


def test_pick():
    value = {"a": 1, "A": 2, "List": [{"b": 3}]}
    paths = [("A",), ("list", 0, "B"), ("list", 1), ("a", "b"), ("a", 0), ("z",)]
    assert [pick(value, path) for path in paths] == [2, 3, None, None, None, None]


def test_templates_are_whole_strings_and_expand_once():
    parameters = {"a": "${x}", "b": [1, {"c": "${{y z} + '}'}"}], "d": "${x} of ${y}", "e": " ${x}"}
    assert list(templates(parameters)) == [(("a",), "x"), (("b", 1, "c"), "{y z} + '}'")]
    expanded = expand(parameters, lambda _: ["${x}"])
    assert expanded == {**parameters, "a": ["${x}"], "b": [1, {"c": ["${x}"]}]}


def test_names_in_messages():
    assert suggest("verfy", ["Init", "Verify"]) == '; did you mean "Verify"?'
    assert suggest("Drain", ["Init", "Verify"]) == ""
    assert quote('ä"\n\x1b\x7f\u202e') == '"ä\\"\\n\\u001b\\u007f\\u202e"'
    assert quote("x" * 500) == f'"{"x" * 77}..."'
