"""The `stepchord` command. Each module of `commands` defines the `command` of its own name."""

import ast
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from stepchord.own_modules import prefer_own_modules

_DIRECTORY = Path(__file__).with_name("commands")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(file.stem for file in _DIRECTORY.glob("[a-z]*.py"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        prefer_own_modules()
        command: click.Command = import_module(f"{__name__}.commands.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, _summary(name)) for name in self.list_commands(ctx)])

    def main(self, *arguments: Any, **options: Any) -> Any:
        """Report an OSError, such as a full disk, in one line.

        It is no bug, so needs no traceback.
        """
        try:
            return super().main(*arguments, **options)
        except OSError as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(1)


def _summary(name: str) -> str:
    """A command's one-line help, read from its source. Importing every command would be slow."""
    for node in ast.parse((_DIRECTORY / f"{name}.py").read_bytes()).body:
        if isinstance(node, ast.FunctionDef) and node.name == "command":
            return (ast.get_docstring(node) or "").partition("\n\n")[0]
    return ""


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="stepchord", message="stepchord %(version)s")
def main() -> None:
    """Run the recipes of manufacturing stations.

    Settings are STEPCHORD_* environment variables.
    """
