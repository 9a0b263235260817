"""`python -m stepchord`, which like the console script imports nothing from where it is run."""

import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]

    from stepchord.cli import main

    main(prog_name="stepchord")
