"""The fault run: `python -m tests.storm --help`. docs/reliability.md says what it checks."""
