"""What the console, Flower and the metrics read: summaries, counters and heartbeats."""
