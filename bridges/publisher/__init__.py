"""The publisher: retained topics and status events, from each station's change stream."""
