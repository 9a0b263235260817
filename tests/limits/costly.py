"""Inputs that keep to the size limits, each made to cost as much as it can.

`python -m tests.limits.costly NAME` feeds one in under the caps, and prints the verdict.
"""

import sys
import tempfile
from itertools import pairwise, product
from pathlib import Path

from bridges.mes.requests import read_request
from bridges.mes.types import call_type, config_type
from bridges.mqtt.envelope import Envelope, Unreadable, decode
from bridges.mqtt.message import Message
from bridges.mqtt.packets import pack_properties, read_publish
from graph.job.lifecycle import Method, Refusal
from recipes.files import FileError, read_file
from recipes.reader import DATASCHEMA
from tests.limits.caps import cap
from tests.recipes.support import action, branch, chart
from tests.support.core import Job, assign, recipe
from tests.support.core import action as acting

CPU_SECONDS = 30
MANY = 4_000_000
STEPS = [f"S{n}" for n in range(9_999)]


def message(payload, content_type=""):
    decode(Message("t", payload, content_type), lenient=True)


def properties(count):
    packed = pack_properties(Message("t", b"", user_properties=(("ab", "cd"),) * count))
    decode(read_publish(0x30, b"\0\1t" + packed)[0], lenient=True)


def call(type_, data):
    return read_request("press", Envelope("1", "mes", type_, data), {})


def master(data):
    call(config_type("workmaster"), {"ID": "w", "dataschema": DATASCHEMA, "data": data})


def file(name, text):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(text.encode())
        read_file(Path(folder, name))


def run(data, **options):
    job = Job(data, **options)
    return f"{job.run.outcome}: {job.run.reason}" if job.run.outcome else "running"


def nested(value, depth):
    return nested([value], depth - 1) if depth else value


def conditions(texts, **named):
    master(chart(transitions=[f"A B {text}" for text in texts], conditions=named))


def doubling(first):
    return {"c0": first} | {f"c{n + 1}": f"c{n} OR c{n}" for n in range(11)}


def loop(start, **values):
    return run(recipe("A B", "A>B", "B>A", actions=[assign("A", **values)], variables=start))


def legs(**more):
    steps, fork = " ".join(["A", *STEPS]), branch("Fork", *STEPS)
    master(chart(steps, ["A Fork"], branches=[fork], **more))


def look_alikes():
    names = [f"{n:04}".join(["ab" * 9] * 4)[:80] for n in range(300)]
    master(chart(" ".join(names), [f"{name[::-1]} b{name}" for name in names]))


def fan_out():
    def calling(level):
        calls = [acting("recipe", f"r{n}", "A", work_master=f"L{level}") for n in range(10)]
        return recipe("A", actions=calls)

    waits = recipe("A B", "A>B if never_set")
    return run(calling(0), subs={f"L{n}": calling(n + 1) for n in range(9)} | {"L9": waits})


def chain_of_masters():
    def item(n):
        data = recipe("A", actions=[acting("recipe", "r", "A", work_master=f"w{n + 1}")])
        return {"ID": f"w{n}", "dataschema": DATASCHEMA, "data": data}

    call(config_type("workmaster"), [item(n) for n in range(25_000)])


def heads(names, qualifier="N", **more):
    """An output for each step, with parameters of its own."""
    keys = {"qualifier": qualifier, "stop_type": "off", **more}
    return [
        action(name, step, parameters={"n": step}, **keys)
        for name, step in zip(names, STEPS, strict=True)
    ]


def line(actions, **more):
    ways = [f"{source} {target} x" for source, target in pairwise(STEPS)]
    master(chart(" ".join(STEPS), ways, actions=actions, **more))


def late_guard():
    guard = {"name": "g", "condition": "ok", "steps": STEPS[-1:]}
    line(heads(STEPS, "S"), guards=[guard])


def identities():
    pairs = product(STEPS, ("N", "S", "L", "D", "SD", "DS", "SL"))
    line([action(step=s, qualifier=q, parameters={s + q: 1}, identity=[s + q]) for s, q in pairs])


TEXT = {"s": "x" * 500_000}
PACKED = "application/msgpack"
INTRICATE, ERRORS = "too intricate", "only the first 1000 errors"
ALIASES = "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(50))

CASES = {
    "tiny_json_values": ("accepted", lambda: message(b"[" + b"{}," * 2_700_000 + b"0]")),
    "tiny_msgpack_values": (
        "objects and lists",
        lambda: message(b"\xdd" + (2 * MANY).to_bytes(4) + b"\x80" * 2 * MANY, PACKED),
    ),
    "msgpack_length_claims": ("not valid", lambda: message(b"\xdd\x7f\xff\xff\xff" * 60, PACKED)),
    "huge_number": ("out of range", lambda: message(b"9" * 2 * MANY)),
    "user_properties": ("user properties", lambda: properties(1_000_000)),
    "tiny_requirements": (
        "limit of 100000",
        lambda: call(
            call_type(Method.STORE),
            {"JobOrder": {"JobOrderID": "A", "EquipmentRequirements": [1] * MANY}},
        ),
    ),
    "chain_of_masters": ("limit of 1000", chain_of_masters),
    "deep_and_wide": (
        "accepted",
        lambda: master(chart(actions=[action(parameters={"p": nested([0] * MANY, 55)})])),
    ),
    "empty_transitions": ("100000", lambda: master(chart() | {"transitions": [{}] * (MANY // 2)})),
    "unknown_keys": (ERRORS, lambda: master(chart() | {f"step{n}": 0 for n in range(500_000)})),
    "bad_names_in_a_leg": (
        ERRORS,
        lambda: master(chart(branches=[branch("F") | {"branches": [[0] * 900] * 4_000}])),
    ),
    "unknown_names": (
        ERRORS,
        lambda: master(chart(" ".join(STEPS), [f"{name} {name}x" for name in STEPS])),
    ),
    "look_alikes": ("no step", look_alikes),
    "legs": ("accepted", legs),
    "legs_with_one_flag": (
        "accepted",
        lambda: legs(
            actions=[acting("flag", f"f{n}", name) for name in STEPS for n in range(4)],
        ),
    ),
    "takeovers_in_legs": ("accepted", lambda: legs(actions=heads(["fill"] * len(STEPS)))),
    "latches_that_last": (
        "accepted",
        lambda: line([each | {"parameters": {"n": "${n}"}} for each in heads(STEPS, "S")]),
    ),
    "latches_before_a_guard": ("accepted", late_guard),
    "identities_of_one_name": (INTRICATE, identities),
    "placeholders": (
        "accepted",
        lambda: master(
            chart(
                actions=[
                    acting("prompt", "p", "A", message="".join(f"${{{n}}}" for n in range(800_000)))
                ]
            )
        ),
    ),
    "delays_in_one_step": (
        INTRICATE,
        lambda: master(
            chart(
                actions=[
                    acting("flag", f"f{n}", "A", "D", duration_seconds=1) for n in range(30_000)
                ]
            )
        ),
    ),
    "long_expressions": (
        INTRICATE,
        lambda: conditions("x+" * 2_000 + f"1>{n}" for n in range(2_000)),
    ),
    "conditions_written_out": (
        INTRICATE,
        lambda: conditions((f"c11 OR {n}>0" for n in range(20_000)), **doubling("1>2")),
    ),
    "a_broken_condition_used_often": (
        INTRICATE,
        lambda: conditions((f"c OR x{n}" for n in range(20_000)), c="x+" * 2_000),
    ),
    "chain_of_conditions": (
        "nested more than 32",
        lambda: conditions(["c0"], **{f"c{n}": f"c{n + 1}" for n in range(100_000)}),
    ),
    "open_quotes_in_a_parameter": (
        "at most 4096",
        lambda: master(chart(actions=[action(parameters={"p": "${" + "'$" * MANY + "}"})])),
    ),
    "doubling_string": ("chart_error", lambda: loop({"s": "x"}, s="${s + s}")),
    "squaring_integer": ("64 bits", lambda: loop({"n": 2}, n="${n * n}")),
    "deepening_list": ("nested deeper", lambda: loop({"v": 0}, v=nested("${v}", 20))),
    "many_joined_strings": (
        "joins more than",
        lambda: loop({"s": "\U0001f527" + "x" * 500_000}, v="${MIN(" + "s+s," * 1_000 + "s)}"),
    ),
    "many_copies": ("parameters would take", lambda: loop(TEXT, v=["${s}"] * 10_000)),
    "sub_recipes_fan_out": ("sub-recipes at once", fan_out),
    "yaml_aliases": ("aliases written out", lambda: file("r.yaml", ALIASES)),
    "json_open_quotes": ("not valid JSON", lambda: file("r.json", '"' + '\\"' * 1_000_000)),
    "carriage_returns": ("accepted", lambda: file("r.json", "\r" * MANY + "1")),
}
"""By name: what the verdict says, and the input on its way in."""


def verdict(name):
    try:
        return CASES[name][1]() or "accepted"
    except (Unreadable, Refusal, FileError) as error:
        return str(error)


if __name__ == "__main__":
    cap(0, CPU_SECONDS)
    print(verdict(sys.argv[1]))
