"""Exact limits of any target of exponential lives that is a function of one scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.errors import InputError
from ssalt_sym.inference.mle import Estimates
from ssalt_sym.inference.targets import LifeTarget, LinearTarget, Target
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.numeric.life_likelihood import LifeLikelihood


@dataclass(frozen=True, eq=False)
class ExactLimits:
    """For the estimate `point` from `data`."""

    likelihood: LifeLikelihood
    point: Floats
    data: LifeData

    @classmethod
    def of(cls, estimates: Estimates[LifeLikelihood], data: LifeData) -> "ExactLimits | None":
        """None if the model has none."""
        coordinates = estimates.likelihood.coordinates
        model = coordinates.model
        known = coordinates.size == 1 or not (model.stress_law or model.fix or model.ordered)
        if len(model.parameters) > 1 or model.by_mode or not known:
            return None
        return cls(estimates.likelihood, estimates.optimum.point[0], data)

    def __call__(self, target: Target, tail: float) -> Floats | None:
        """Both limits, if the target is a function of one scale; None for a ratio of scales."""
        from ssalt_sym.inference.bounds.exact import exact_scale_limits

        coordinates, point = self.likelihood.coordinates, self.point
        weights = target.quantity.weights if isinstance(target, LinearTarget) else None
        if coordinates.size == 1:
            log_limits = np.log(exact_scale_limits(self.exposures, None, tail))
        else:
            if isinstance(target, LifeTarget) and isinstance(target.life, LifeInUse):
                if target.life.layout.kernels.stepped:
                    raise InputError(
                        "Exact bounds are for life at one tested stress, not under a schedule. Use "
                        "--bounds calibrated."
                    )
                weights = target.life.layout.variables.weights[0, 0, :, 0]
            level = coordinates.levels[
                (coordinates.design(coordinates.levels)[0] == weights).all(1)
            ]
            if not len(level):
                return None
            limits = exact_scale_limits(self.data, float(level[0]), tail)
            log_limits = np.log(limits) - coordinates.scale_at(level[0]).weights @ point + point[0]
        points = np.tile(point, (2, 1))
        points[:, 0] = np.where(np.isinf(log_limits), point[0], log_limits)
        return np.where(np.isinf(log_limits), log_limits, target.values(points))

    @cached_property
    def exposures(self) -> LifeData:
        """The data, or with one unknown their exposures, whose mean is that unknown."""
        if self.likelihood.coordinates.size > 1:
            return self.data
        if not self.likelihood.coordinates.is_level[0]:
            raise InputError("Exact bounds need the scale to be free. Use --bounds calibrated.")
        lower, upper = self.likelihood.residuals(np.zeros((1, 1)))
        return LifeData(lower, upper, self.likelihood.count)
