"""All that is kept in Redis, and the guarded write that changes it."""
