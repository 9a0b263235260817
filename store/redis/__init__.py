"""How we use Redis: connections, the guarded write, the clock, leases and the stored format."""
