from importlib.resources import files

import click


@click.command("schema")
def command() -> None:
    """Print the JSON Schema of a recipe, for editors."""
    click.echo(files("recipes").joinpath("recipe.schema.json").read_bytes(), nl=False)
