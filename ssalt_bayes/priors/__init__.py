"""Priors as an engineer states them, and their completion by weak defaults."""
