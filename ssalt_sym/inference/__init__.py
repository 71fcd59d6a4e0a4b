"""Maximum likelihood, confidence bounds and model checks."""
