"""What Redis keeps for each station: its record, configuration, notices and changes."""
