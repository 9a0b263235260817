"""Stepchord runs the recipes of manufacturing stations."""
