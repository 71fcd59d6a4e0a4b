"""Entropy-based goodness of fit for exponential lives under step stress (Park, Yoon and Cho)."""

from ssalt_sym.methods.entropy.goodness import EntropyTest, Statistic, entropy_test
from ssalt_sym.methods.entropy.spacings import sample_entropy
from ssalt_sym.methods.entropy.tampering import TamperedFit, fit_tampered

__all__ = [
    "EntropyTest",
    "Statistic",
    "TamperedFit",
    "entropy_test",
    "fit_tampered",
    "sample_entropy",
]
