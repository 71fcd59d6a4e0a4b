"""Exact posteriors of exponential step-stress tests, in the style of DeGroot and Goel.

Nothing here needs a sampler, or imports one.
"""

from ssalt_bayes.exact.posterior import ExactPosterior, exact_posterior

__all__ = ["ExactPosterior", "exact_posterior"]
