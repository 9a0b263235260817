"""The pure core: charts, expressions, their evolution and the job life cycle. No I/O."""
