"""The pure core: charts, expressions, and the rules by which a job moves. It has no I/O."""
