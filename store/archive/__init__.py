"""The archive: a SQL database of what happened, and what Redis keeps until it has been copied."""
