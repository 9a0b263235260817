"""Plug-ins for the commands that read recipe files. They need no Celery."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

import click

from engine.plugins.loading import PluginError, Plugins, load_plugins
from stepchord.cli.common import read_settings
from stepchord.terminal import plain


@contextmanager
def read_plugins() -> Iterator[Plugins]:
    """Load the plug-ins. If one is wrong, print one line about it, and exit with status 2.

    What they print inside this block goes to standard error, or it would spoil our JSON and
    pictures.
    """
    with redirect_stdout(sys.stderr):
        try:
            plugins = load_plugins(read_settings().plugins)
        except PluginError as error:
            click.echo(f"Error: {plain(str(error))}", err=True)
            sys.exit(2)
        yield plugins
