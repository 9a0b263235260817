"""The archiver, which copies what happens from Redis to the archive."""
