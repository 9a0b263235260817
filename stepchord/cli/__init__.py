"""The `stepchord` command. Each module of `commands` defines the `command` of its own name."""

import pkgutil
from importlib import import_module

import click

from stepchord.cli import commands
from stepchord.own_modules import prefer_own_modules


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        prefer_own_modules()
        command: click.Command = import_module(f"{commands.__name__}.{cmd_name}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="stepchord", message="stepchord %(version)s")
def main() -> None:
    """Run the recipes of manufacturing stations.

    Settings are STEPCHORD_* environment variables.
    """
