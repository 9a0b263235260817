"""How near a job is to what it waits for. Nothing here changes a job."""
