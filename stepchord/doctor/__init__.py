"""`stepchord doctor`: what is wrong with a plant's settings, servers and processes."""
