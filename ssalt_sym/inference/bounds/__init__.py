"""Confidence bounds: a file for each kind."""
