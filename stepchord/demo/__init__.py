"""`stepchord demo`: an axle station with simulated equipment, and an MES that orders jobs."""
