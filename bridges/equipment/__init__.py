"""The equipment bridge: commands out; replies, events and signals in."""
