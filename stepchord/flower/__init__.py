"""Flower, made to tell the truth about steps, and the server that the console shares with it."""
