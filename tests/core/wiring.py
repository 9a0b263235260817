"""Random equipment, and the actions that drive it. Each `Kind` is what the judge is told of it."""

from dataclasses import replace
from itertools import count

from tests.support.core import action, push, reset
from tests.support.devices import Kind

TIMEOUT = 6
_QUALIFIERS = [*["N"] * 7, "S", "S", "R", "R", "L", "D", "SD", "DS", "SL"]
_TIMED = ("L", "D", "SD", "DS", "SL")


class Wiring:
    def __init__(self, random, prefix, *, released, calm):
        self.random, self.prefix, self.released, self.calm = random, prefix, released, calm
        self.used = {}
        """The kinds that each action name has driven so far."""
        self._numbers = count()
        self._kinds = {}
        self._stopped_by_reset = set()
        self._called = set()
        """The kinds that are driven by handlers instead of commands."""

    def chance(self, probability):
        return self.random.random() < probability

    def names(self, how_many):
        names = [f"{self.prefix}v{next(self._numbers)}" for _ in range(how_many)]
        for name in names:
            self._kinds[name] = [self._kind(name + x) for x in "ab"[: self.random.randint(1, 2)]]
            if self.chance(0.15) and not self.released:
                self._called.update(kind for kind in self._kinds[name] if not kind.pause)
            elif len(self._kinds[name]) == 1:
                self._say_less(name)
        return names

    def _kind(self, device):
        starts = (f"{device}.on", f"{device}.fast")[: 1 + self.chance(0.2)]
        if self.released:
            return Kind(starts, f"{device}.off")
        pausing = self.random.choice([*["keep"] * 4, *["stop"] * 4, "both", "both", "pause"])
        return Kind(
            starts,
            f"{device}.off",
            identity=("zone",) if self.chance(0.4) else (),
            pause=f"{device}.pause" if pausing in ("both", "pause") else "",
            resume=f"{device}.resume" if pausing == "both" else "",
            off_in_a_pause=pausing != "keep",
        )

    def _say_less(self, name):
        """At times, leave a name's stop command to its R. Or leave out what would switch it off.

        That is its stop command, always or in some of its actions, or its `identity`.
        """
        plain = Kind((f"{name}a.on",), f"{name}a.off")
        if self.chance(0.1):
            self._kinds[name] = [plain]
            self._stopped_by_reset.add(name)
        elif self.chance(0.2) and not self.calm:
            lacking = self.random.choice([{"stop": ""}, {"identity": ("zone",)}, {}])
            self._kinds[name] = [replace(plain, may_be_left_on=True, **lacking)]

    def output(self, name, step):
        kind, qualifier = self.random.choice(self._kinds[name]), self.random.choice(_QUALIFIERS)
        by_reset = name in self._stopped_by_reset
        forgetful = kind.may_be_left_on and kind.stop and not kind.identity and self.chance(0.5)
        if qualifier == "R":
            return reset(
                name, step, **{"cloudevent_type": kind.stop} if by_reset or forgetful else {}
            )
        if by_reset and qualifier in ("N", "L", "D"):
            qualifier = "S"  # An R stops only what is stored.
        if self.calm and qualifier in ("L", "SL") and not kind.off_in_a_pause:
            qualifier = "S" if by_reset else "N"  # Its limit would run on in a pause.
        keys = self._keys(kind) | {"parameters": {"level": self.random.choice([1, 2, "${level}"])}}
        if by_reset or forgetful:
            del keys["stop_type"]
        if kind.identity:
            keys["parameters"]["zone"] = self.random.choice([1, 2, "${zone}"])
        if qualifier in _TIMED:
            keys["duration_seconds"] = self._seconds(1, 4)
        if kind in self._called:
            del keys["stop_type"]
            keys |= {"handler": kind.starts[0], "stop_handler": kind.stop}
        if self.chance(0.15):
            keys["every_seconds"] = self._seconds(2)
        if keys["parameters"]["level"] == "${level}" and not self.released:
            keys["follow"] = self.chance(0.6)
        if kind not in self.used.setdefault(name, []):
            self.used[name].append(kind)
        return action(
            "call" if "handler" in keys else "push_command", name, step, qualifier, **keys
        )

    def with_resets(self, actions, last_step):
        """Make sure that each name which leaves its stop command to an R has one."""
        have = {each["name"] for each in actions if each["qualifier"] == "R"}
        return actions + [
            reset(name, last_step, cloudevent_type=self._kinds[name][0].stop)
            for name in sorted(self._stopped_by_reset - have)
        ]

    def dose(self, step):
        """Return an L or SL on a device of its own, and the kind of that device."""
        name = f"{self.prefix}dose{next(self._numbers)}"
        kind = replace(self._kind(name), announcement=f"{name}.next", receipt=f"{name}.given")
        kind = replace(kind, identity=(), timeout=TIMEOUT)
        kind = replace(kind, off_in_a_pause=kind.off_in_a_pause or self.calm)
        self.used[name] = [kind]
        keys = self._keys(kind) | {"duration_seconds": self._seconds(2, 4, 9)}
        keys["retries"] = self.random.choice([0, 2, 2])
        if self.chance(0.1):
            keys["every_seconds"] = 1.5
        return push(name, step, self.random.choice(["L", "L", "SL"]), **keys), kind

    def _keys(self, kind):
        keys = {"cloudevent_type": self.random.choice(kind.starts), **self.faults()}
        if kind.stop:
            keys |= {"stop_type": kind.stop, "stop_timeout_seconds": 15}
        if kind.identity and not kind.may_be_left_on:
            keys["identity"] = list(kind.identity)
        elif not (kind.identity or self.released) and self.chance(0.7):
            keys["identity"] = []
        if kind.pause:
            keys["pause_type"] = kind.pause
        elif kind.off_in_a_pause:
            keys["while_paused"] = "stop"
        return keys | ({"resume_type": kind.resume} if kind.resume else {})

    def _seconds(self, *choices):
        by_expression = self.chance(0.25) and not self.released
        return "${seconds}" if by_expression else self.random.choice(choices)

    def faults(self):
        policies = ["abort", "continue", "continue", "hold", "hold"]
        return {
            "timeout_seconds": TIMEOUT,
            "retries": self.random.choice([0, 1, 1]),
            "on_timeout": self.random.choice(policies),
            "on_error": self.random.choice(policies),
        }
