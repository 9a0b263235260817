"""The recipe formats that we can read, by a Work Master's `dataschema`."""

from collections.abc import Callable

from graph.recipe import Recipe
from recipes.reader import DATASCHEMA, read_recipe

Reader = Callable[[object], Recipe]


def reader_for(dataschema: str) -> Reader | None:
    ours = dataschema.removesuffix("/") + "/" in (DATASCHEMA, f"{DATASCHEMA}SfcRecipe/")
    return read_recipe if ours else None


def known_formats() -> tuple[str, ...]:
    return (DATASCHEMA,)
