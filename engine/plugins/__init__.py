"""Plug-ins: how a function is declared as one, and how they are found and loaded."""
