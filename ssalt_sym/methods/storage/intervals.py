"""The paper's intervals: the values at which its statistic stays below a chi-square quantile."""

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.inference.bounds.nonregular import limits_over_thresholds
from ssalt_sym.inference.bounds.profile import Search
from ssalt_sym.inference.mle import Estimates, keep_best, zoom
from ssalt_sym.inference.targets import Target
from ssalt_sym.numeric.newton import Optimum

_SIGNS = np.array([-1.0, 1.0])
_REACH = 18.0  # a factor of 1e8 from the estimate counts as unbounded
_SHAPE_MOVES = np.array([0, -2.5, -1, 1, 2.5])


class _WarySearch(Search):
    """A profile search that tries other shapes before it takes a value to be outside.

    Unlike a likelihood, the statistic levels off as p tends to 1, and a climb can stall there.
    """

    def maximise(self, todo: Ints) -> Optimum:
        best = super().maximise(todo)
        outside = self.root_deviance(todo, best) > self.critical[todo] - 1e-5
        if outside.any():
            samples, before = todo[outside], best.value.copy()
            starts = self.point[samples, None].repeat(len(_SHAPE_MOVES), axis=1)
            starts += _SHAPE_MOVES[:, None] * self.estimates.parameters.is_shape
            pinned = self.pinned(samples.repeat(len(_SHAPE_MOVES)))
            keep_best(best, np.flatnonzero(outside), pinned.maximise(np.concatenate(starts)))
            self.outside[todo[best.value > before + 1e-5]] = np.inf
        return best

    def advance(self, todo: Ints) -> None:
        super().advance(todo)
        reach = _REACH * self.scale[todo]
        self.limit[todo[self.inside[todo] > reach]] = np.inf
        self.trial[todo] = np.minimum(self.trial[todo], 1.01 * reach)


def _along(minimum: Estimates, target: Target, sign: Floats, rise: Floats) -> Floats:
    """How far each point can move in the target's direction before the statistic gains `rise`."""
    floor = (minimum.optimum.value - rise / 2)[:, None]

    def reach(logs: Floats) -> Floats:
        tiled = minimum.take(np.arange(len(logs)).repeat(logs.shape[1]))
        moves = (sign[:, None] * np.exp(logs)).reshape(-1, 1) * target.direction
        value = tiled.likelihood(tiled.optimum.point + moves).value.reshape(logs.shape)
        return np.where(value >= floor, logs, -np.inf)

    near, far = (np.full(len(rise), end) for end in (-25.0, np.log(_REACH)))
    farthest = zoom(reach, near, far, rounds=16)
    return np.where(farthest < far, np.exp(farthest), np.inf)


def chi_square_limits(minimum: Estimates, target: Target, rise: Floats, others: str) -> Floats:
    """Lower and upper limit, (samples, 2): where the statistic is `rise` above its minimum.

    The `others`, the remaining parameters, are "profiled" or "fixed" at their estimates.
    """
    both = minimum.take(np.arange(len(rise)).repeat(2))
    sign, point = np.tile(_SIGNS, len(rise)), both.optimum.point
    with np.errstate(all="ignore"):
        if minimum.parameters.has_free_threshold:
            return limits_over_thresholds(minimum, target, _SIGNS, np.sqrt(rise).item())
        if others == "profiled":
            working = _WarySearch(both, target, sign).run(np.sqrt(rise).repeat(2))
        else:
            centre, _ = target.working(point)
            working = centre + sign * _along(both, target, sign, rise.repeat(2))
        return np.where(np.isinf(working), working, target.reported(working, point)).reshape(-1, 2)
