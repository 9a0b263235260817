"""A Redis and an MQTT broker of our own, on loopback, for when none is given."""
