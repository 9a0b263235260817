"""The published JSON Schema says what the reader does."""

import json
from dataclasses import MISSING, fields
from enum import EnumType

import pytest
from jsonschema import Draft7Validator
from marshmallow import ValidationError

from graph.chart import recipe
from recipes.element import Elements
from recipes.files import read_file
from recipes.reader import inspect_recipe
from recipes.schemas import RecipeSchema
from tests.checking.support import EXAMPLES, ROOT, problems, save
from tests.recipes.support import acting, branch, chart, hook
from tests.recipes.test_reader import FULL, REAR_AXLE
from tests.simulator.support import stepchord

TEXT = (ROOT / "recipes" / "recipe.schema.json").read_text()
SCHEMA = json.loads(TEXT)
VALIDATOR = Draft7Validator(SCHEMA)
WORDS = [m.value for each in vars(recipe).values() if isinstance(each, EnumType) for m in each]
PROBES = [True, -1, 0, 0.5, 3, 1e12, "", " ", "x", "x" * 300, {}, {"a": "b"}, {"a": 1}]
PROBES += [["a"], [1], [["a", "b"]], [["a", 1]], "${x}", "${x} s", *WORDS]


def elements(reader, published):
    """Each of the reader's schemas, with its part of the published one."""
    found = {type(reader).__name__: (reader, published)}
    for name, field in reader.fields.items():
        if isinstance(field, Elements):
            reference = published["properties"][field.data_key or name]["items"]["$ref"]
            found |= elements(field.schema, SCHEMA["definitions"][reference.split("/")[-1]])
    return found


ELEMENTS = elements(RecipeSchema(), SCHEMA)


def reads(field, value):
    try:
        field.convert(value)
    except ValidationError:
        return False
    return True


def test_the_command_prints_it():
    Draft7Validator.check_schema(SCHEMA)
    assert stepchord("schema").stdout == TEXT


@pytest.mark.parametrize("element", ELEMENTS)
def test_keys_values_and_defaults_are_the_readers(element):
    reader, published = ELEMENTS[element]
    keys = {field.data_key or name: field for name, field in reader.fields.items()}
    keys |= {alias: keys[key] for alias, key in reader.aliases.items()}
    defaults = {each.name: each.default for each in fields(reader.model)}
    assert published["additionalProperties"] is False
    assert published["properties"].keys() == keys.keys()
    assert set(published["required"]) == {key for key, field in keys.items() if field.required}
    for key, described in published["properties"].items():
        assert described["description"], key
        if "default" in described:
            assert described["default"] == defaults.get(key, MISSING), key
        if not isinstance(keys[key], Elements):
            allows = VALIDATOR.evolve(schema=described).is_valid
            probes = PROBES + described.get("enum", [])
            assert [*filter(allows, probes)] == [v for v in probes if reads(keys[key], v)], key


def test_the_examples_are_valid():
    files = [file for file in EXAMPLES.iterdir() if ".scenario" not in file.name]
    assert files
    for data in (FULL, *map(read_file, files + [REAR_AXLE] * REAR_AXLE.exists())):
        VALIDATOR.validate(data)


@pytest.mark.parametrize(
    "data",
    [
        {},
        {"steps": [{"name": "A"}]},
        chart(transitons=[]),
        chart(transitions=["A"]),
        chart(branches=[branch("P", "B", type="parallel")]),
        chart(branches=[branch("P", "")]),
        chart(on_stop=[hook(step="A")]),
        chart(never=[["fill"]]),
        chart(actions=[{"name": "fill", "step": "A"}]),
        acting(timeout=5),
        acting(timeout_seconds="5s"),
        acting(qualifier="X"),
        *(acting(interaction=each) for each in ("assign", "call", "prompt", "recipe")),
    ],
)
def test_a_mistake_is_refused_by_both(data):
    assert not VALIDATOR.is_valid(data)
    assert inspect_recipe(data)[0] is None


def test_a_recipe_may_name_its_schema():
    assert problems(*save(r={"$schema": "./recipe.schema.json"} | chart())) == []
