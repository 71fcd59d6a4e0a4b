"""What the pictures of a fit draw: a fit, or a sampled posterior in a fit's place. Not public."""

from typing import Any, cast

import numpy as np

from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError
from ssalt_sym.inference.bounds.intervals import Bounds, Interval, credible
from ssalt_sym.inference.targets import Target
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.results.fit import Fit, FittedLife, residuals_at


class _Central:
    """Its curves are those of the median parameters, and its bounds are credible limits."""

    cause = None

    def __init__(self, posterior: Any) -> None:
        self._posterior, self.setting = posterior, posterior.setting
        self.model, self.data = self.setting.model, self.setting.data
        self.coordinates = posterior.coordinates
        self.point = np.median(posterior.points, axis=0)

    def at(self, use: Use | None = None) -> FittedLife:
        return FittedLife(cast(Fit, self), self._posterior.use(use))

    def under(self, schedule: Schedule) -> FittedLife:
        return FittedLife(cast(Fit, self), self.coordinates.checked(schedule))

    def residuals(self) -> LifeData:
        return residuals_at(self.setting, self.point[None])

    def bounds(self, **settings: Any) -> Bounds:
        if others := set(settings) - {"level", "side"}:
            raise InputError(f"Credible limits take `level` and `side`, not `{min(others)}`.")
        return Bounds(**settings)

    def answer(self, target: Target, **settings: Any) -> Interval:
        with np.errstate(all="ignore"):
            return credible(target.values(self._posterior.points), self.bounds(**settings))


def as_fit(subject: Any) -> Fit:
    """`subject`, or what stands in for it if it is a sampled posterior."""
    if isinstance(subject, Fit | _Central):
        return cast(Fit, subject)
    if not hasattr(subject, "points"):
        raise InputError(
            f"This plot takes a fit or a sampled posterior, not a {type(subject).__name__}. For "
            "all the plots of any result, use write_plots(result, folder)."
        )
    return cast(Fit, _Central(subject))


def describe_bounds(fit: Fit, settings: dict[str, Any]) -> str:
    """Such as '95% calibrated bounds' or '95% credible limits'."""
    bounds = fit.bounds(**settings)
    return bounds.describe() if isinstance(fit, Fit) else bounds.describe_credible()
