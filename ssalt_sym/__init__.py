"""Symbolic models of step-stress accelerated life tests, and their numeric code."""
