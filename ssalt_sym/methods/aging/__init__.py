"""Aging intensity, t h(t) / H(t), for step-stress tests.

After Buono and Kateri (2024), "Aging intensity for step-stress accelerated life testing
experiments", with right censoring, bootstrap bounds and a test of the ratio of scales added.
"""

from ssalt_sym.methods.aging.curves import KernelCurves, kernel_curves
from ssalt_sym.methods.aging.divergence import cumulative_kl
from ssalt_sym.methods.aging.fit import AgingFit, fit_by_aging
from ssalt_sym.methods.aging.formulas import ScaleFamily, scale_family
from ssalt_sym.methods.aging.resampling import RatioTest
from ssalt_sym.methods.aging.smoothing import Smoothing

__all__ = [
    "AgingFit",
    "KernelCurves",
    "RatioTest",
    "ScaleFamily",
    "Smoothing",
    "cumulative_kl",
    "fit_by_aging",
    "kernel_curves",
    "scale_family",
]
