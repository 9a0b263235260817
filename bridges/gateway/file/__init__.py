"""The device file: what it may say, and what can be wrong with it. Nothing here connects."""
