"""Profile-likelihood limits, for many samples and both sides at once.

The signed root of the likelihood ratio is nearly linear in the working value, so a secant search
finds its crossing in a few steps. A value counts as outside the interval only if the maximisation
there settled. So a numerical failure can widen an interval, but not narrow it.
"""

from dataclasses import dataclass

import numpy as np

from ssalt_sym.arrays import Floats, Ints
from ssalt_sym.inference.maximum import Estimates, estimate_at, keep_best, other_starts, zoom
from ssalt_sym.inference.targets import Target
from ssalt_sym.numeric.likelihood import Evaluation, Likelihood
from ssalt_sym.numeric.newton import Optimum, maximise

_REACH = 100.0  # a factor of 1e43 from the estimate counts as unbounded
_FARTHEST = 1e4  # so does a path on which another coordinate has gone this far
_SETBACKS = 8
_ROUNDS = 60
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class _Pinned:
    """The likelihood, with each point first moved to where the target has its `value`."""

    likelihood: Likelihood
    target: Target
    value: Floats

    @property
    def cost(self) -> int:
        return self.likelihood.cost

    def take(self, samples: Ints) -> "_Pinned":
        return _Pinned(self.likelihood.take(samples), self.target, self.value[samples])

    def __call__(self, points: Floats) -> Evaluation:
        direction = self.target.direction
        gap = self.target.gap(points, self.likelihood.delay, self.value)
        at = self.likelihood(points - gap.value[:, None] * direction)
        moved = np.eye(len(direction)) - direction[:, None] * gap.gradient[:, None]
        hessian = moved.swapaxes(1, 2) @ at.hessian @ moved
        hessian -= (at.gradient @ direction)[:, None, None] * gap.hessian
        # Nothing changes along the direction. Some curvature there keeps Newton's step finite.
        hessian -= np.diag(direction != 0) * (1 + np.abs(hessian).max(axis=(1, 2), keepdims=True))
        return Evaluation(at.value, (at.gradient[:, None] @ moved)[:, 0], hessian)

    def maximise(self, start: Floats) -> Optimum:
        upper = self.likelihood.layout.coordinates.upper
        if upper is not None:  # the target's `feasible` range stands in for this bound
            upper = np.where(self.target.direction != 0, np.inf, upper)
        return maximise(self, start, upper)


class Search:
    """Walks from the estimates in the direction `sign` until the root deviance is `critical`."""

    def __init__(
        self, estimates: Estimates, target: Target, sign: Floats, critical: Floats
    ) -> None:
        self.estimates, self.target, self.sign, self.critical = estimates, target, sign, critical
        point = estimates.optimum.point
        self.centre, gradient = target.working(point, estimates.likelihood.delay)
        along = (estimates.covariance @ gradient[:, :, None])[:, :, 0]
        variance = (along * gradient).sum(axis=1)
        self.scale = np.maximum(
            target.unit, np.minimum(np.sqrt(variance), np.abs(self.centre)) / 10
        )
        self.trial = np.minimum(critical * np.sqrt(variance), 2 * self.scale)
        # The farthest distance known to be inside, with its point and the path's slope there.
        self.inside, self.point = np.zeros(len(point)), point.copy()
        self.tangent = along * (sign / variance)[:, None]
        self.outside = np.full(len(point), np.inf)
        self.last = np.zeros((2, len(point)))  # the latest distance and its root deviance
        self.setbacks = np.zeros(len(point), int)
        self.limit = np.where(critical * variance == 0, 0, np.nan)
        self.limit[np.isinf(self.centre)] = 0
        self.doubtful = estimates.is_blunt

    def run(self) -> Floats:
        for _ in range(_ROUNDS):
            todo = np.flatnonzero(np.isnan(self.limit))
            if not len(todo):
                break
            self._advance(todo)
        distance = np.where(np.isnan(self.limit), self.outside, self.limit)
        return np.clip(self.centre + self.sign * distance, *self.target.feasible)

    def _pinned(self, samples: Ints) -> _Pinned:
        likelihood = self.estimates.likelihood
        if not np.array_equal(samples, np.arange(len(self.sign))):
            likelihood = likelihood.take(samples)
        return _Pinned(likelihood, self.target, (self.centre + self.sign * self.trial)[samples])

    def _root_deviance(self, todo: Ints, best: Optimum) -> Floats:
        return np.sqrt(2 * np.maximum(self.estimates.optimum.value[todo] - best.value, 0))

    def _maximise(self, todo: Ints) -> Optimum:
        ahead = (self.trial - self.inside)[todo, None] * self.tangent[todo]
        best = self._pinned(todo).maximise(self.point[todo] + ahead)
        # Before a limit is accepted, or a failure believed, look for a higher branch elsewhere.
        miss = self._root_deviance(todo, best) - self.critical[todo]
        check = (self.doubtful[todo] & (np.abs(miss) < _TOLERANCE)) | (~best.settled & (miss > 0))
        if check.any():
            count = self.estimates.likelihood.layout.coordinates.scale_count
            samples = todo[check]
            starts = other_starts(self.estimates.optimum.point[samples], count)
            starts[:, -1] = self.point[samples]
            pinned = self._pinned(samples.repeat(starts.shape[1]))
            before = best.value.copy()
            keep_best(best, np.flatnonzero(check), pinned.maximise(np.concatenate(starts)))
            self.outside[todo[best.value > before + 1e-5]] = np.inf
        return best

    def _advance(self, todo: Ints) -> None:
        best = self._maximise(todo)
        root, trial, critical = (
            self._root_deviance(todo, best),
            self.trial[todo],
            self.critical[todo],
        )
        inside = root < critical
        known = inside | best.settled
        moved = known & (trial - self.inside[todo] > 1e-3 * trial)
        slope = (best.point - self.point[todo]) / (trial - self.inside[todo])[:, None]
        self.tangent[todo[moved]] = slope[moved]
        self.inside[todo[inside]], self.point[todo[inside]] = trial[inside], best.point[inside]
        self.outside[todo[known & ~inside]] = trial[known & ~inside]
        self.setbacks[todo] += ~known

        low, high = self.inside[todo], self.outside[todo]
        distance, deviance = self.last[:, todo]
        secant = trial + (critical - root) * (trial - distance) / (root - deviance)
        farthest = np.minimum(high, 2 * low + 2 * self.scale[todo])
        fallback = np.where(high < np.inf, (low + high) / 2, farthest)
        proposal = np.where((secant > low) & (secant < farthest), secant, fallback)
        self.trial[todo] = np.where(known, proposal, low + (trial - low) / 3)
        self.last[:, todo[known]] = trial[known], root[known]

        crossed = known & (np.abs(root - critical) < _TOLERANCE)
        closed = high - low < 1e-9 * low
        lost = (low > _REACH * self.scale[todo]) | (self.setbacks[todo] > _SETBACKS)
        point = self.point[todo]
        lost |= np.abs(point - self.estimates.optimum.point[todo]).max(axis=1) > _FARTHEST
        if (rising := ~crossed & (low > 3) & (self.sign[todo] > 0)).any():
            lost[rising] |= self.target.is_diverging(point[rising])
        polished = np.where(np.abs(secant - trial) < 1e-4 * trial, secant, trial)
        self.limit[todo] = np.where(crossed, polished, np.where(closed | lost, high, np.nan))


def profile_limits(estimates: Estimates, target: Target, signs: Floats, critical: float) -> Floats:
    """Working limits, (samples, signs), at fixed thresholds; infinite where there is none."""
    samples = len(estimates.optimum.value)
    tiled = estimates.take(np.arange(samples).repeat(len(signs)))
    search = Search(tiled, target, np.tile(signs, samples), np.full(samples * len(signs), critical))
    return search.run().reshape(samples, -1)


def threshold_range(estimates: Estimates, drop: Floats | float) -> tuple[Floats, Floats]:
    """The thresholds at which the profile log-likelihood is within `drop` of its maximum."""
    layout, rows = estimates.likelihood.layout, estimates.likelihood.rows
    floor, best = (estimates.optimum.value - drop)[:, None], estimates.likelihood.delay

    def edge(sign: int, low: Floats, high: Floats) -> Floats:
        def reach(delays: Floats) -> Floats:
            inside = estimate_at(layout, rows, delays).optimum.value.reshape(delays.shape) >= floor
            return np.where(inside, sign * delays, -np.inf)

        return zoom(reach, low, high, rounds=12)

    return edge(-1, np.zeros(rows.samples), best), edge(1, best, rows.earliest_failure())


def limits_over_thresholds(
    estimates: Estimates, target: Target, signs: Floats, critical: float
) -> Floats:
    """Reported limits, (samples, signs): the extremes over the thresholds that the data allow.

    Each threshold spends some of the allowed drop in likelihood, and leaves the rest to the target.
    """
    layout, rows = estimates.likelihood.layout, estimates.likelihood.rows
    low, high = threshold_range(estimates, critical**2 / 2)

    def extreme(sign: float) -> Floats:
        outwards = -sign if target.falling else sign

        def limits(delays: Floats) -> Floats:
            at = estimate_at(layout, rows, delays)
            spent = 2 * (estimates.optimum.value.repeat(delays.shape[1]) - at.optimum.value)
            left = np.sqrt(np.clip(critical**2 - spent, 0, critical**2))
            working = Search(at, target, np.full(delays.size, sign), left).run()
            return outwards * target.reported(working, delays.ravel()).reshape(delays.shape)

        return outwards * limits(zoom(limits, low, high, rounds=5)[:, None])[:, 0]

    return np.stack([extreme(sign) for sign in signs], axis=1)
