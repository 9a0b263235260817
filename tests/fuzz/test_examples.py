"""Inputs that are easy to get wrong, kept apart from the seeds that would find them by chance."""

import json

import pytest

from graph.expressions import templates
from recipes.files import FileError, read_file
from tests.fuzz import targets
from tests.recipes.support import chart


@pytest.mark.parametrize("escape", [r"\UFFFFFFFF", r"\U00110000"])
def test_a_yaml_escape_beyond_unicode(tmp_path, escape):
    (path := tmp_path / "recipe.yaml").write_text(f'a: 1\nb: "{escape}"')
    with pytest.raises(FileError, match=r"line \d: not valid YAML: an escape"):
        read_file(path)


def test_a_limit_that_no_float_holds_is_the_same_once_stored():
    data = chart(parameters=[{"name": "n", "max": 2**53 + 1}])
    assert targets.recipe(json.dumps(data).encode())


@pytest.mark.parametrize(
    ("text", "whole"),
    [
        ("'}'", True),
        ("'$'}'", True),
        ("it's} or ${b", False),
        ("'$' \"}\"", True),
        ("{'}}'", False),
    ],
)
def test_quotes_and_braces_in_a_template(text, whole):
    assert list(templates({"p": f"${{{text}}}"})) == [(("p",), text)] * whole
