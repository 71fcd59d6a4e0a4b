"""Pictures. Each function takes Matplotlib axes, or makes them, and returns them.

Those of a fit take a sampled posterior too. Their curves are then those of the median parameters,
and their bands are credible limits.
"""

from ssalt_sym.results.plots.aging import kernel_aging_intensity, kernel_cdf, kernel_density
from ssalt_sym.results.plots.comparison import model_curves, model_fits, model_lives
from ssalt_sym.results.plots.entropy import entropy_bootstrap, entropy_lives
from ssalt_sym.results.plots.history import aging_intensity, fitted_cdf, hazard, stress_schedule
from ssalt_sym.results.plots.life import (
    failure_modes,
    probability_by_stress,
    probability_plot,
    reliability,
    residuals,
)
from ssalt_sym.results.plots.plan import chance_of_passing, plan_failures, plan_variance
from ssalt_sym.results.plots.regions import joint_region
from ssalt_sym.results.plots.storage import fractions_failed, storage_life
from ssalt_sym.results.plots.stress import life_stress

__all__ = [
    "aging_intensity",
    "chance_of_passing",
    "entropy_bootstrap",
    "entropy_lives",
    "failure_modes",
    "fitted_cdf",
    "fractions_failed",
    "hazard",
    "joint_region",
    "kernel_aging_intensity",
    "kernel_cdf",
    "kernel_density",
    "life_stress",
    "model_curves",
    "model_fits",
    "model_lives",
    "plan_failures",
    "plan_variance",
    "probability_by_stress",
    "probability_plot",
    "reliability",
    "residuals",
    "storage_life",
    "stress_schedule",
]
