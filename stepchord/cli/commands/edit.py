import asyncio
import gc
import signal
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from stepchord.cli.plugins import read_plugins
from stepchord.terminal import plain, say, warn

if TYPE_CHECKING:
    from stepchord.editor.server import Editor


@click.command("edit")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(file: Path, no_browser: bool) -> None:
    """Draw, check and try a recipe in the browser. It needs no servers.

    FILE is YAML, or JSON if its name ends in .json. If it does not exist, it is made when you
    first save. Ctrl-C ends the editor.
    """
    from recipes.files import FileError
    from stepchord.editor.document import Document
    from stepchord.editor.server import Editor

    try:
        document = Document(file)
    except FileError as error:
        raise click.ClickException(plain(str(error))) from None
    with read_plugins() as plugins:
        editor = Editor(document, plugins)
    gc.freeze()  # Or each large drawing would have the collector go through every module.
    asyncio.run(_serve(editor, no_browser))


async def _serve(editor: "Editor", no_browser: bool) -> None:
    document, ended = editor.document, asyncio.Event()
    warned_at = None

    def interrupt() -> None:
        nonlocal warned_at
        if document.unsaved and warned_at != document.revision:
            warned_at = document.revision
            warn(f"{document.path} has unsaved changes. Save them, or press Ctrl-C again to end.")
        else:
            ended.set()

    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGINT, interrupt)
    loop.add_signal_handler(signal.SIGTERM, ended.set)
    address = editor.listen()
    say(f"Editing {document.path} at {address}")
    say("Press Ctrl-C to end.")
    if not no_browser:
        _open_browser(address)
    await ended.wait()
    editor.stop_work()


def _open_browser(address: str) -> None:
    """In a session of its own, so that it neither takes the terminal nor ends with Ctrl-C."""
    subprocess.Popen(
        [sys.executable, "-I", "-m", "webbrowser", "-t", address],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
