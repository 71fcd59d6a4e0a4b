"""Estimators and tests from the literature, named after what they do."""
