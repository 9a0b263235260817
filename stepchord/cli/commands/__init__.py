"""One module for each command. `stepchord --help` shows the docstring of its `command`."""
