"""The value that an author means by the text in a field of a form."""

from typing import Any, Literal

from graph.chart.recipe import FieldType, Parameter, PromptField
from graph.job.typed import Unreadable, read_typed
from recipes.text.json import read_json
from recipes.text.values import TextError

Kind = Literal["string", "number", "integer", "boolean", "json", "guess"]
"""What a field takes. A guess makes a number of text only if nothing is lost by that."""


def value_of(text: str, kind: Kind) -> Any:
    """Raises `Unreadable`. A `${...}` is text in a field of any kind, and `check` judges it."""
    if kind == "string":
        return text
    if text.strip().startswith("${"):
        return text.strip()
    if kind == "json":
        try:
            return read_json(text)
        except TextError as fault:
            raise Unreadable(f"is {fault.cause}") from None
    if kind == "guess":
        return read_typed(text, Parameter("")) if text.strip() else text
    return read_typed(text, PromptField("", FieldType(kind)))
