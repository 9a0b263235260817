"""The recipe formats that we can read, by a Work Master's `dataschema`.

A plug-in's reader only translates into our own format. What it gives is checked and stored like
any recipe, so nothing that runs a recipe needs the reader.
"""

from collections.abc import Callable, Mapping
from copy import deepcopy
from types import MappingProxyType
from typing import Any

from graph.chart.recipe import Recipe
from graph.names import quote
from recipes.plugin_results import FAILURES, cause_of
from recipes.problems import Problem, RecipeError
from recipes.reader import DATASCHEMA, read_recipe

Reader = Callable[[Any], dict[str, Any]]
"""A plug-in that turns a Work Master's `data` into a document in our own format."""
Readers = Mapping[str, Reader]

NO_READERS: Readers = MappingProxyType({})


def is_ours(dataschema: str) -> bool:
    return dataschema.removesuffix("/") + "/" in (DATASCHEMA, f"{DATASCHEMA}SfcRecipe/")


def known_formats(readers: Readers = NO_READERS) -> tuple[str, ...]:
    return (DATASCHEMA, *sorted(readers))


def translate(data: object, dataschema: str, readers: Readers) -> object:
    """Return `data` in our own format, unchecked, or raise a RecipeError with the reason."""
    if is_ours(dataschema):
        return data
    if dataschema not in readers:
        known = " or ".join(known_formats(readers))
        message = f"no plug-in reads the dataschema {quote(dataschema)}; use {known}"
        raise RecipeError([Problem("", message)])
    try:
        return readers[dataschema](deepcopy(data))
    except FAILURES as error:
        message = f"the reader of {quote(dataschema)} raised {cause_of(error)}"
        raise RecipeError([Problem("", message)]) from None


def reader_for(dataschema: str, readers: Readers = NO_READERS) -> Callable[[object], Recipe] | None:
    """A function that makes a checked recipe of such data, or None if nothing reads this format.

    That function raises RecipeError for a recipe with errors.
    """
    if is_ours(dataschema):
        return read_recipe
    if dataschema in readers:
        return lambda data: read_recipe(translate(data, dataschema, readers))
    return None
