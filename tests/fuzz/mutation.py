"""Damaging an input: its bytes, or if it is JSON, its values."""

import copy
import json
import re

_WORD = re.compile(rb"\w+|\W")
_SPLINTERS = [
    *rb"""\ud800 \UFFFFFFFF 1e999 1e300 1e-320 0 - " ' $ ${ { } [ ] ( ) , : & * ! % null""".split(),
    *(b"9" * 30, b"[" * 70, b"\xd6\xff", b"\xc7", b"\xdd\xff\xff\xff\xff", b"\0", b"\r", b"\n"),
]
_VALUES = [
    *(None, True, -1, 0, 0.5, 2**63, 1e308, "", "A", "Par", "Pick", "(", "${x}", "\0", "\u0130"),
    *([], {}, [[]], [None], [{}], "selection", "R", "D", "9999-12-31T23:59:59-23:59", "x" * 257),
    *(2**53 + 1, float("nan"), "\ud800", "${", ["Par"], {"name": "A"}),
]


def mutated(chance, seeds):
    raw = chance.choice(seeds)
    for _ in range(chance.randint(1, 3)):
        raw = (chance.random() < 0.7 and _other_value(chance, raw)) or _spliced(chance, raw, seeds)
    return raw


def slots(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def _spliced(chance, raw, seeds):
    words = _WORD.findall(raw)
    at = chance.randint(0, len(words))
    borrowed = chance.choice(_WORD.findall(chance.choice(seeds)))
    splinter = chance.choice([b"", chance.randbytes(1), chance.choice(_SPLINTERS), borrowed])
    words[at : at + chance.randint(0, 2)] = [splinter]
    return b"".join(words)


def _other_value(chance, raw):
    head = b"" if raw[:1] in b"[{" else raw[:1]
    try:
        data = json.loads(raw[len(head) :])
        places = list(slots(data))
        (owner, key), (other, other_key) = chance.choices(places, k=2)
    except (ValueError, IndexError, RecursionError):
        return None
    owner[key] = copy.deepcopy(chance.choice([other[other_key], chance.choice(_VALUES)]))
    if chance.random() < 0.2:
        del owner[key]
    return head + json.dumps(data).encode()
