"""A station's own state, and the checks that it makes on a job order."""
