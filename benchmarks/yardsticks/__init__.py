"""Two other ways to do the same work. Both use our MQTT link, so only the engines differ."""
