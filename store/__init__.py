"""Redis: the keys, the guarded write, the streams and the configuration of stations."""
