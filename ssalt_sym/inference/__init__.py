"""Estimates, bounds and tests, for any likelihood."""
