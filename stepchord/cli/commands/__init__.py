"""One module for each command. `--help` imports them all, so they import Celery and Redis late."""
