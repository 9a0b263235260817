"""Recipe formats, their checks, their JSON Schema and the examples."""
