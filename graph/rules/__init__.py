"""The rules that `graph.advance` applies to a job, with one module for each subject."""
