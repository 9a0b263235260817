"""Edits to the text of a recipe, which change only the bytes that they must."""

from typing import Any

from stepchord.editor.editing.edits import Edit, Edited, EditRefused, Path

__all__ = ["Edit", "EditRefused", "Edited", "Path", "apply", "new_recipe", "read"]


def apply(text: str, suffix: str, edit: Edit) -> Edited:
    """Make one edit to a recipe's text, or raise `EditRefused`. `suffix` is such as `.yaml`."""
    raise EditRefused("Editing is not built yet.")


def read(text: str, suffix: str) -> Any:
    """The data in a recipe's text, with its keys as the JSON Schema spells them.

    It raises `recipes.text.values.TextError` if the text is not YAML or JSON. The data is shared
    between calls, so it must not be changed.
    """
    from recipes.text.json import read_json
    from recipes.text.yaml import read_yaml

    return read_json(text) if suffix.lower() == ".json" else read_yaml(text, [])


def new_recipe(suffix: str) -> str:
    """The text of a recipe with one step."""
    if suffix.lower() == ".json":
        return '{\n  "steps": [\n    {"name": "Start", "initial": true}\n  ]\n}\n'
    return "steps:\n  - {name: Start, initial: true}\n"
