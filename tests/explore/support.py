"""Short ways to ask for the proof of one pair."""

from recipes.explore import explore
from recipes.problems import Severity
from recipes.reader import read_recipe
from tests.support.core import push, recipe

PAIR = ("fill", "drain")


def valve(name, step, qualifier="N", **more):
    return push(name, step, qualifier, **{"stop_type": f"{name}.off", **more})


def fill(step, qualifier="N", **more):
    return valve("fill", step, qualifier, duration_seconds=1, **more)


def drain(step, qualifier="N", **more):
    return valve("drain", step, qualifier, **more)


def chart(steps, ways, *actions, **more):
    return recipe(steps, *filter(None, ways.split(", ")), actions=actions, never=[[*PAIR]], **more)


def verdict(*args, subs=None, **more):
    """The one problem's message, or else the word proved."""
    sub_recipes = {id: read_recipe(each) for id, each in (subs or {}).items()}
    found = explore(read_recipe(chart(*args, **more)), sub_recipes=sub_recipes.get)
    assert found.complete
    if found.proved:
        assert (found.proved, found.problems) == ((PAIR,), ())
        return "proved"
    (problem,) = found.problems
    assert problem.path == "never[0]"
    assert (problem.severity is Severity.WARNING) == problem.message.startswith("not proved")
    return problem.message


def is_broken(verdict):
    return "can be on together" in verdict
