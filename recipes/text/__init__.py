"""The parsers behind `recipes.files`."""
