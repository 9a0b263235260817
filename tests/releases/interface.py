"""Print the public interface of whichever Stepchord runs this: `python interface.py CHECKOUT`.

It prints two lists. `offers` has each thing that a program can use, and `demands` each argument
that a program must give. It must run under every release, so it imports nothing of the tests.
"""

import dataclasses
import inspect
import json
import re
import sys
from pathlib import Path

import click

import stepchord
import stepchord.plugins
from stepchord.cli import main
from stepchord.console import routes

offers, demands = set(), set()


def add_callable(name, function):
    offers.add(name)
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        offers.add(f"{name}({each.name})")
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            offers.add(f"{name}({each.name}) at position {position}")
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            demands.add((name, each.name))


def add_class(name, kind):
    add_callable(name, kind.__init__)
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*fields, *(each for each in vars(kind) if not each.startswith("_"))}:
        offers.add(f"{name}.{member}")
        if inspect.isfunction(method := getattr(kind, member, None)):
            add_callable(f"{name}.{member}", method)


def add_command(name, command):
    offers.add(name)
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        words = [f"argument {arguments.index(each)}"] if each in arguments else each.opts
        offers.update(f"{name} {word}" for word in words)
        offers.update(f"{name} {words[0]} {c}" for c in getattr(each.type, "choices", ()))
        if each.required:
            demands.add((name, words[0]))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            add_command(f"{name} {word}", command.get_command(context, word))


def add_recipe_keys(name, schema):
    offers.update(f"{name}: {value}" for value in schema.get("enum", ()))
    for key, inner in {**schema.get("$defs", {}), **schema.get("properties", {})}.items():
        offers.add(f"{name}.{key}")
        add_recipe_keys(f"{name}.{key}", inner)


checkout = Path(sys.argv[1])
for module in stepchord, stepchord.plugins:
    for public in module.__all__:
        thing = getattr(module, public)
        (add_class if inspect.isclass(thing) else add_callable)(
            f"{module.__name__}.{public}", thing
        )
add_command("stepchord", main)
add_recipe_keys("recipe", json.loads((checkout / "recipes/recipe.schema.json").read_text()))
offers.update(f"route {each.regex.pattern}" for each in routes())
# Other tests hold these two pages to the code, and to live traffic.
reference = (checkout / "docs/reference.md").read_text()
offers.update(re.findall(r"^\| `(STEPCHORD_\w+|stepchord\.\w+)`", reference, re.MULTILINE))
wire = (checkout / "docs/asyncapi.yaml").read_text()
offers.update(f"topic {each}" for each in re.findall(r"^ +address: (.*)", wire, re.MULTILINE))
print(json.dumps({"offers": sorted(offers), "demands": sorted(demands)}))
