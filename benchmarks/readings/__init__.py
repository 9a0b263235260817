"""How fast sensor readings are taken, and what they cost the commands that wait for them."""
