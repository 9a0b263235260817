from importlib.resources import files

import click


@click.command("schema")
@click.option("--devices", is_flag=True, help="Print that of a gateway's device file instead.")
def command(devices: bool) -> None:
    """Print the JSON Schema of a recipe, for editors."""
    folder, name = ("bridges.gateway.file", "devices") if devices else ("recipes", "recipe")
    click.echo(files(folder).joinpath(f"{name}.schema.json").read_bytes(), nl=False)
