"""Life data, stress schedules, and reading them from files."""
