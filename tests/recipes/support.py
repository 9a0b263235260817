from recipes.reader import inspect_recipe


def chart(steps="A B", transitions=("A B",), **more):
    """The first step is initial. A transition is written "source target condition"."""
    keys = ("source", "target", "condition")
    return {
        "steps": [{"name": name, "initial": not n} for n, name in enumerate(steps.split())],
        "transitions": [dict(zip(keys, t.split(maxsplit=2), strict=False)) for t in transitions],
        **more,
    }


def hook(name="fill", **more):
    return {"name": name, "cloudevent_type": "fill.v1", "timeout_seconds": 5, **more}


def action(name="fill", step="A", **more):
    return hook(name, step=step, **more)


def acting(**more):
    return chart(actions=[action(**more)])


def branch(name, *legs, type="simultaneous", **more):
    return {"name": name, "type": type, "branches": [leg.split() for leg in legs], **more}


def findings(data):
    return [f"{problem.severity} {problem}" for problem in inspect_recipe(data)[1]]
