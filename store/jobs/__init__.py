"""What Redis keeps for each job: its record, journal, deadlines, commands and indexes."""
