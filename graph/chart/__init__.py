"""A recipe, and what can be worked out from it before any job runs it."""
