"""The recipe that every job runs, and what may be expected of it.

Each job has a `tag`, which its calls, commands and result carry. Job ids are reused; tags are not.
"""

from tests.support.devices import Kind

TIMEOUT_SECONDS = 5
RINSE_SECONDS = 0.3
TAPS = 2
RETRIES = {"drill": 1}
VALVES = [Kind((name,), f"{name}.off", ("lap",)) for name in ("coolant", "clamp", "rinse", "oil")]
"""There is an oil valve for each lap of the loop."""
VISES = ["vise-1", "vise-2"]
"""The jobs of all stations share these."""
EVENT = "scanned"
SIGNAL = "stepchord.signal.v1"

_INNER = {("clamp", 0), ("clamp.off", 0), ("scan", 0), (EVENT, 0)}
_TAPS = {(type_, lap) for type_ in ("oil", "tap", "oil.off") for lap in range(TAPS)}
JOINS = {
    "gauge": _INNER,
    "unload": {*_INNER, *_TAPS, ("gauge", 0), ("drill", 0), ("rinse", 0), ("rinse.off", 0)},
}
"""The command after each join, and the (type, lap) of all that its legs must have been sent."""


def planned_steps(heavy):
    legs = ["Drill", "Tapped", "Clamp", "Scan", "Gauge", "Gauged", "Rinse", "Rinsed"]
    return sorted(["Load", *legs, "Unload", *["Tap"] * TAPS, "Crate" if heavy else "Bag"])


def planned_commands(heavy):
    ends = {("coolant", 0), ("coolant.off", 0), ("load", 0), ("unload", 0)}
    return JOINS["unload"] - {(EVENT, 0)} | ends | {("crate" if heavy else "bag", 0)}


def _push(name, step, lap=0, **more):
    return {
        "name": name,
        "step": step,
        "interaction": "push_command",
        "cloudevent_type": name,
        "timeout_seconds": TIMEOUT_SECONDS,
        "parameters": {"tag": "${tag}", "lap": lap},
        **more,
    }


def _valve(name, step, qualifier, **more):
    stop = {"stop_type": f"{name}.off", "stop_timeout_seconds": TIMEOUT_SECONDS}
    return _push(name, step, qualifier=qualifier, **stop, **more)


def _way(source, target, condition="always"):
    return {"source": source, "target": target, "condition": condition}


RECIPE = {
    "parameters": [{"name": name, "required": True} for name in ("tag", "heavy", "failures")],
    "variables": {"taps": 0},
    "signals": [{"name": "count", "type": "integer"}, {"name": "probe", "type": "string"}],
    "steps": [
        {"name": name, "initial": name == "Load"}
        for name in sorted({*planned_steps(True), *planned_steps(False)})
    ],
    "branches": [
        {
            "name": "Machine",
            "type": "simultaneous",
            "branches": [
                ["Drill", "Tap", "Tapped"],
                ["Inspect", "Gauge", "Gauged"],
                ["Rinse", "Rinsed"],
            ],
        },
        {"name": "Inspect", "type": "simultaneous", "branches": [["Clamp"], ["Scan"]]},
        {"name": "Pack", "type": "selection", "branches": [["Crate"], ["Bag"]]},
    ],
    "transitions": [
        _way("Load", "Machine"),
        _way("Tap", "Tap", f"taps < {TAPS}"),
        _way("Tap", "Tapped", f"taps >= {TAPS}"),
        _way("Rinse", "Rinsed", f"Rinse.T >= {RINSE_SECONDS}"),
        _way("Gauge", "Gauged", "RISING(probe = tag)"),
        _way("Machine", "Unload"),
        _way("Unload", "Pack"),
        _way("Pack", "Crate", "heavy"),
        _way("Pack", "Bag", "NOT heavy"),
    ],
    "actions": [
        _valve("coolant", "Load", "S"),
        _push("load", "Load"),
        _push(
            "drill",
            "Drill",
            retries=RETRIES["drill"],
            parameters={"tag": "${tag}", "lap": 0, "failures": "${failures}"},
        ),
        _valve("oil", "Tap", "N", lap="${taps}", identity=["lap"]),
        _push("tap", "Tap", lap="${taps}"),
        {"name": "vise", "step": "Clamp", "interaction": "acquire", "any_of": VISES},
        _valve(
            "clamp",
            "Clamp",
            "N",
            parameters={"tag": "${tag}", "lap": 0, "vise": "${vise.resource}"},
        ),
        _push("scan", "Scan"),
        {
            "name": EVENT,
            "step": "Scan",
            "interaction": "pull_event",
            "cloudevent_type": EVENT,
            "timeout_seconds": TIMEOUT_SECONDS,
        },
        _push("gauge", "Gauge"),
        _valve("rinse", "Rinse", "N"),
        _push("unload", "Unload", parameters={"tag": "${tag}", "lap": 0, "count": "${count}"}),
        {"name": "coolant", "step": "Unload", "qualifier": "R"},
        _push("crate", "Crate"),
        _push("bag", "Bag"),
    ],
}
