"""Life data and stress schedules."""
