"""The data of a job: its record, its states, and the inputs and effects that change it."""
