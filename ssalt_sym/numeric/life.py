"""Life at one constant stress: log quantiles and the log mean, with exact derivatives."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.data.schedule import Schedule, Steps
from ssalt_sym.numeric.compiled import derivatives_of, hessian_positions
from ssalt_sym.numeric.coordinates import Coordinates
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.likelihood import Evaluation
from ssalt_sym.symbolic.codegen import to_numpy
from ssalt_sym.symbolic.kernels import Kernel

SPACING = 0.25
"""Of the trapezoid rule over ln H, which converges geometrically for these smooth integrands."""
_NODES = np.arange(-28, 12.1, SPACING)
_LOG_WEIGHTS = _NODES - np.exp(_NODES) + np.log(SPACING)


@lru_cache(maxsize=128)
def _with_slope(kernel: Kernel) -> Callable[..., Any]:
    slope = kernel.expression.diff(kernel.variables[0])
    return to_numpy(kernel.variables, [kernel.expression, slope])


def solve_log_time(kernel: Kernel, log_level: Floats, start: Floats, *variables: Floats) -> Floats:
    """The log time at which `kernel`, a log cumulative hazard, equals `log_level`.

    Newton's method, kept within a bracket. The result is NaN where it fails.
    """
    function = _with_slope(kernel)
    origin = root = start + np.zeros(log_level.shape)
    low, high = np.full(root.shape, -np.inf), np.full(root.shape, np.inf)
    previous = high
    for _ in range(150):
        value, slope = function(root, *variables)
        miss = value - log_level
        step = -miss / slope
        done = (np.abs(step) <= 1e-9 * np.minimum(1, 1 / slope) + 1e-15 * np.abs(root)) & (
            slope < np.inf
        )
        # Rounding in a user's formula can stop the steps from shrinking, but not the bracket.
        done |= (high - low < 1e-9) & (np.abs(step) < 1e-2)
        if (done | ~np.isfinite(log_level + root)).all():
            break
        above = (miss > 0) | (np.isnan(miss) & (root > origin))
        low, high = np.where(above, low, root), np.where(above, root, high)
        middle = (low + high) / 2
        bracketed = np.isfinite(middle)
        trial = root + step
        good = (trial > low) & (trial < high) & ~(bracketed & (np.abs(step) > previous / 2))
        outwards = root + np.where(above, -1, 1) * (1 + np.abs(root - origin))
        moved = np.where(done, root, np.where(good, trial, np.where(bracketed, middle, outwards)))
        previous, root = np.abs(moved - root), moved
    return np.where(done, root + step, np.where(np.isinf(log_level), log_level, np.nan))


class ConstantStress:
    """Log life, less any threshold, as a function of points (samples, size).

    Call under `np.errstate`.
    """

    def __init__(self, coordinates: Coordinates, level: float) -> None:
        self._layout = Layout(coordinates, Steps.of([Schedule(stress=[level])]))
        self._kernel = self._layout.kernels.log_cumulative_hazard
        self._jacobian = self._layout.jacobian[0]

    def _variables(self, points: Floats) -> Floats:
        return self._layout.without_carry(points).transpose(2, 0, 1)

    def log_times(self, points: Floats, log_level: Floats) -> Floats:
        """When ln H reaches `log_level`, which broadcasts to (samples, nodes)."""
        variables = self._variables(points)
        clock = variables[len(variables) - len(self._layout.kernels.family.shapes) - 1]
        return solve_log_time(self._kernel, log_level, clock, *variables)

    def log_cumulative_hazard(self, points: Floats, log_time: Floats) -> tuple[Floats, Floats]:
        """ln H at each sample's `log_time`, and its gradient."""
        stack = derivatives_of(self._kernel)(log_time, *self._variables(points)[:, :, 0])
        return stack[0], stack[2 : 2 + len(self._jacobian)].T @ self._jacobian

    def _implicit(self, points: Floats, log_time: Floats) -> tuple[Floats, Floats]:
        """Derivatives of log time at a fixed level, by the implicit function theorem."""
        stack = derivatives_of(self._kernel)(log_time, *self._variables(points)).transpose(1, 2, 0)
        width = len(self._jacobian)
        rise = stack[:, :, 1:2]
        first = -stack[:, :, 2 : 2 + width] / rise
        along = np.empty((*log_time.shape, width + 1, width))
        along[:, :, 0], along[:, :, 1:] = first, np.eye(width)
        bend = along.swapaxes(2, 3) @ stack[:, :, hessian_positions(width + 1)] @ along
        return first, -bend / rise[:, :, :, None]

    def _carried(self, value: Floats, first: Floats, second: Floats) -> Evaluation:
        return Evaluation(value, first @ self._jacobian, self._jacobian.T @ second @ self._jacobian)

    def log_quantile(self, points: Floats, log_level: Floats) -> Evaluation:
        """When ln H reaches each sample's `log_level`."""
        log_time = self.log_times(points, log_level[:, None])
        first, second = self._implicit(points, log_time)
        return self._carried(log_time[:, 0], first[:, 0], second[:, 0])

    def _mean_terms(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        log_time = self.log_times(points, _NODES)
        terms = log_time + _LOG_WEIGHTS
        # A formula may overflow beyond nodes that have long ceased to count.
        negligible = terms < np.fmax.accumulate(terms, axis=1) - 40
        terms[np.isnan(terms) & np.logical_or.accumulate(negligible, axis=1)] = -np.inf
        top = terms.max(axis=1, keepdims=True)
        share = np.exp(terms - top)
        total = share.sum(axis=1, keepdims=True)
        log_mean = np.where(share[:, -1] > 1e-9, np.inf, (top + np.log(total))[:, 0])
        return log_time, share / total, log_mean

    def log_mean_value(self, points: Floats) -> Floats:
        """The log mean; infinite where the tail still counts at H = 160,000."""
        return self._mean_terms(points)[2]

    def log_mean(self, points: Floats) -> Evaluation:
        """The log mean, as the average of the quantile function."""
        log_time, share, log_mean = self._mean_terms(points)
        first, second = self._implicit(points, log_time)
        first[share < 1e-18], second[share < 1e-18] = 0, 0
        gradient = np.einsum("bn,bni->bi", share, first)
        centred = first - gradient[:, None]
        spread = second + centred[:, :, :, None] * centred[:, :, None, :]
        return self._carried(log_mean, gradient, np.einsum("bn,bnij->bij", share, spread))
