"""Pictures. Each function takes Matplotlib axes, or makes them, and returns them."""

from ssalt_sym.plots.history import aging_intensity, fitted_cdf, hazard, stress_schedule
from ssalt_sym.plots.life import life_stress, probability_plot, residuals

__all__ = [
    "aging_intensity",
    "fitted_cdf",
    "hazard",
    "life_stress",
    "probability_plot",
    "residuals",
    "stress_schedule",
]
