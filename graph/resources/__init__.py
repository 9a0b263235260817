"""Shared equipment, between the jobs of all stations: who owns it, and who is next."""
