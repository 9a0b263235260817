"""The fault run: `python -m tests.storm --help`. docs/testing.md says what it checks."""
