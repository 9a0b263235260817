"""Child processes, and the supervisor that keeps a whole plant of them running."""
