"""The life of a unit under one history, as a function of the point: what a target asks about."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.model.kernels import EXP, LOG
from ssalt_sym.numeric.arithmetic import Evaluation, Jets, Segments, Values
from ssalt_sym.numeric.parameters import ParameterTable
from ssalt_sym.numeric.quadrature import LEVELS, log_panels
from ssalt_sym.numeric.roots import solve

AtTimes = Callable[[Values], Any]
"""A function at set times, one for each point, in any arithmetic."""


class Life(ABC):
    """A model gives two functions of time. The rest follows, unless it knows a shorter way.

    Methods take points, (samples, size), and a time for each. Call them under `np.errstate`.
    """

    scales_time = False
    """Whether a move along `direction` only multiplies every life, less any threshold."""
    awake = 0.0
    """No unit ages before this time."""
    period: float | None = None
    """After which the history repeats."""

    def __init__(self, parameters: ParameterTable) -> None:
        self.parameters = parameters
        self.direction: Floats = parameters.is_level.astype(float)
        """Along which life lengthens. If it is 0, one is found from the gradient."""

    @abstractmethod
    def cumulative_hazard(self, time: Floats) -> AtTimes:
        """H."""

    @abstractmethod
    def log_hazard(self, time: Floats) -> AtTimes:
        """ln h."""

    def threshold(self, points: Floats) -> Floats:
        """The least life."""
        return np.zeros(points.shape[:-1]) + self.parameters.threshold(points)

    def level(self, points: Floats, time: Floats) -> Floats:
        """The values of H."""
        return np.asarray(self.cumulative_hazard(time)(Values(points)))

    def log_rate(self, points: Floats, time: Floats) -> Floats:
        """The values of ln h."""
        return np.asarray(self.log_hazard(time)(Values(points)))

    def time_at(self, points: Floats, level: Floats) -> Floats:
        """The inverse of `level`."""
        origin = self.threshold(points)

        def excess(log_time: Floats) -> Floats:
            return np.log(self.level(points, origin + np.exp(log_time)) / level)

        return origin + np.exp(solve(excess, 0 * origin, farthest=640))

    def log_mean(self, points: Floats) -> Evaluation:
        """The log of the mean life less any threshold, which is taken to be finite."""
        origin, each = self.threshold(points)[:, None], np.arange(len(points))
        times = self.time_at(points.repeat(len(LEVELS), 0), np.tile(LEVELS, len(points)))
        edges = times.reshape(len(points), -1) - origin
        time, weight = (np.hstack([edges[:, :1], x]) for x in log_panels(edges))
        jets = Jets(points.repeat(time.shape[1], 0))
        level = self.cumulative_hazard((origin + time).ravel())(jets)
        survival, jets = jets.apply(EXP, None, [-level]) * weight.ravel(), Jets(points)
        total = jets.add_up(survival, Segments(each.repeat(time.shape[1]), len(points)))
        return jets.evaluation(jets.apply(LOG, None, [total]))

    def log_means(self, points: Floats) -> Floats:
        """Its values alone."""
        return self.log_mean(points).value

    def log_quantile(self, level: float) -> Callable[[Floats], Evaluation] | None:
        """The log of the time, less any threshold, at which H is `level`, if it needs no search."""
        return None

    def at_unit_scale(self, points: Floats) -> tuple[Floats, Floats]:
        """If it `scales_time`: a move back along `direction`, and the points so moved."""
        return np.zeros(len(points)), points
