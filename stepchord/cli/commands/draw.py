from pathlib import Path

import click

from stepchord.cli.plugins import read_plugins
from stepchord.terminal import plain

_FORMATS = {".svg": "svg", ".mmd": "mermaid", ".mermaid": "mermaid"}


@click.command("draw")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--format",
    "form",
    type=click.Choice(["svg", "mermaid"], case_sensitive=False),
    help="By default as OUT's suffix says, or Mermaid if there is no OUT.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="OUT",
    help="Write to this file instead of standard output.",
)
def command(file: Path, form: str | None, output: Path | None) -> None:
    """Draw a recipe's chart as SVG or Mermaid."""
    from recipes.documents import RecipeFileError, load_recipe_file
    from stepchord import drawing

    if output == Path("-"):
        output = None
    form = form or (_format_of(output) if output else "mermaid")
    try:
        with read_plugins() as plugins:
            recipe = load_recipe_file(file, plugins.readers).recipe
    except RecipeFileError as error:
        raise click.ClickException("\n".join(map(plain, str(error).split("\n")))) from None
    picture = (drawing.svg if form == "svg" else drawing.mermaid)(recipe).encode()
    if output is None:
        click.echo(picture, nl=False)
        return
    try:
        if output.exists() and output.samefile(file):
            raise click.UsageError(f"{plain(str(output))} is the recipe itself; name another file")
        output.write_bytes(picture)
    except OSError as error:
        raise click.ClickException(plain(f"cannot write {output}: {error.strerror}")) from None


def _format_of(output: Path) -> str:
    if form := _FORMATS.get(output.suffix.lower()):
        return form
    raise click.UsageError(
        f"the name {output.name!r} gives no format; end it in .svg or .mmd, or give --format"
    )
