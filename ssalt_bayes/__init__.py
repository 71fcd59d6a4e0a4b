"""Bayesian counterparts of the ssalt_sym models."""
