"""What is fuzzed. A target takes any bytes, and says whether the product accepted them.

It raises only for a fault: an error without a name, or accepted input that cannot be stored,
loaded or published.
"""

import json
import tempfile
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import msgpack

from bridges.actuals import actuals
from bridges.mes import schema, types
from bridges.mes.requests import read_request
from bridges.mqtt.envelope import Envelope, Unreadable, decode, encode
from bridges.mqtt.message import Message
from bridges.mqtt.packets import message_fault, pack_properties, read_publish
from graph.chart.chart import Chart
from graph.chart.recipe import Recipe
from graph.expressions import (
    EvaluationError,
    ExpressionError,
    Ticking,
    evaluate,
    parse,
    pick,
    sample,
)
from graph.job.lifecycle import Method, Refusal
from recipes.documents import RecipeFileError, load_recipe_file
from recipes.formats import NO_READERS
from recipes.problems import RecipeError
from recipes.reader import DATASCHEMA, read_recipe
from store.redis.format import dump, load
from tests.mqtt.test_envelope import FORMS, HEAD, MSGPACK, STRUCTURED
from tests.recipes.test_reader import FULL

VALUES = {"x": 1, "y": -2.5, "b": True, "s": "text", "big": 2**64 - 1, "tiny": 5e-324, "o": [{}]}
CONDITIONS = {"ready": "x > 0 AND b", "late": "TON(ready, T#1s)", "loop": "NOT loop"}
CALLS = [
    types.call_type(Method.STORE),
    types.call_type(Method.ABORT),
    *map(types.config_type, types.CONFIG_KINDS),
]


def expression(raw):
    text = raw.decode(errors="replace")
    try:
        parsed = parse(text, CONDITIONS)
    except ExpressionError as error:
        assert 1 <= error.position <= len(text) + 1
        return _printable(error)
    memory = ()
    for now, level in ((0, False), (1_500, True), (10**9, None)):
        values = partial(_look_up, now, VALUES | {"b": level})
        sampled = sample(parsed, values, now, memory)
        try:
            reading = evaluate(parsed, values, now, memory)
        except EvaluationError as error:
            _printable(error)
            assert sampled.value is None
            continue
        assert repr(reading.value) == repr(sampled.value)
        assert reading.wake_in is None or reading.wake_in > 0
        assert load(dump([reading.value]), list) == [reading.value]
        memory = reading.memory
        dump(memory)
    return True


def recipe(raw):
    try:
        _survives(read_recipe(_json(raw)))
    except RecipeError as error:
        assert error.problems
        return _printable(error)
    return True


def json_file(raw):
    return _file("recipe.json", raw)


def yaml_file(raw):
    return _file("recipe.yaml", raw)


def cloud_event(raw):
    """The first byte chooses the form."""
    form, payload = int.from_bytes(raw[:1]), raw[1:]
    content_type = ("", "application/json", STRUCTURED, MSGPACK)[form % 4]
    message = Message("t", payload, content_type, tuple(HEAD.items()) if form & 4 else ())
    try:
        event, accepted = decode(message, lenient=bool(form & 8)), True
    except Unreadable as error:
        event, accepted = replace(error.envelope, data=str(error)), False
    assert len(event.fingerprint) == 32
    assert load(dump([event.data]), list) == [event.data]
    echo = encode(replace(event, attributes={"causationid": event.id}), "t")
    assert not message_fault(echo)
    assert json.loads(echo.payload or "null") == event.data
    return accepted


def packet(raw):
    try:
        decode(read_publish(0x32, raw)[0])
    except Unreadable as error:
        return _printable(error)
    return True


def request(raw):
    """The first byte chooses the type, and whether it is a removal."""
    form = int.from_bytes(raw[:1])
    try:
        data = decode(Message("t", raw[1:], "", tuple(HEAD.items()))).data
        dump(actuals({}, {"MaterialActuals": [data]}))
        type_, removal = CALLS[form % 128 % len(CALLS)], {"method": "DELETE"} if form > 127 else {}
        read_request("press", Envelope("1", "mes", type_, data, removal), NO_READERS)
    except (Unreadable, Refusal) as error:
        return _printable(error)
    if type_ == CALLS[0]:
        shaped = schema.ORDER_CALL(data, "")
        assert schema.ORDER_CALL(load(dump(shaped), dict), "") == shaped
    return True


def _look_up(now, values, path):
    return Ticking(now / 1000) if path == ("S", "T") else pick(values, path)


def _json(raw):
    try:
        return json.loads(raw)
    except (ValueError, RecursionError):
        return None


def _printable(error):
    assert str(error).encode()
    return False


def _survives(accepted):
    loaded = load(dump(accepted), Recipe)
    assert loaded == accepted
    assert Chart(loaded).read_names == Chart(accepted).read_names


@cache
def _folder():
    return tempfile.TemporaryDirectory()


def _file(name, raw):
    path = Path(_folder().name, name)
    path.write_bytes(raw)
    try:
        _survives(load_recipe_file(path).recipe)
    except RecipeFileError as error:
        return _printable(error)
    return True


def _text(value):
    return json.dumps(value).encode()


_MASTER = {"ID": "w", "dataschema": DATASCHEMA, "data": FULL, "Parameters": [{"ID": "p"}]}
_ORDER = {
    "JobOrderID": "A-1",
    "WorkMasterID": [{"ID": "w", "Parameters": ["p"]}],
    "StartTime": "2026-04-11T14:23:01+02:00",
    "EndTime": "0001-01-01 00:00",
    "Priority": 3,
    "JobOrderParameters": [{"ID": "a", "Subparameters": [{"ID": "b", "Value": [1.5]}]}],
    "MaterialRequirements": [{"MaterialClassID": "m", "Quantity": 2, "EngineeringUnits": "kg"}],
}
_YAML = rb"""%YAML 1.2
---
steps: [{name: A, initial: true, description: "B\u00e9\x41\U00000041"}]
variables: &shared {n: 0x1F, f: -1.5e3, s: !!str 'it''s', ? k : ~}
actions:
  - name: fill  # a comment
    step: A
    cloudevent_type: >-
      fill.v1
    parameters: {<<: *shared, to: "${n + 1}"}
"""
_PACKED = Message("t", b"", "application/json", tuple(HEAD.items()), "answers", b"1", False, 9)

SEEDS = {
    expression: [
        b"x + 1 >= y * 2.5e3 AND NOT b OR s = 'it$'s' XOR {a b}.c[0] <> o[0]",
        b"LIMIT(0, ABS(S.T - 3) MOD 2, MAX(x, big)) / MIN(S.T * S.T, tiny) < T#1m30s",
        b"TON(RISING(b), T#250ms) || TOF(late, x) && !TP(FALLING(S.T > 1), y)",
        b"s + s",
        b"S.T * tiny",
        b"ready",
    ],
    recipe: [_text(FULL)],
    json_file: [_text(FULL), _text([_MASTER])],
    yaml_file: [_YAML],
    cloud_event: [
        *(bytes([form]) + each.payload for each in FORMS for form in (0, 2, 5, 7, 8)),
        b"\x07" + msgpack.packb(_ORDER),
    ],
    packet: [b"\0\1t\0\1" + pack_properties(_PACKED) + b'{"a": 1}'],
    request: [
        b"\0" + _text({"JobOrder": _ORDER, "Comment": [{"Text": "now", "Locale": "en"}]}),
        b"\1" + _text({"job_order_id": 7}),
        *(
            bytes([form]) + _text(item)
            for form in range(2, len(CALLS))
            for item in ([{"ID": "a", "MaterialClassID": "m"}], {"max_running_jobs": 2})
        ),
        bytes([CALLS.index(types.config_type("workmaster"))]) + _text(_MASTER),
    ],
}
