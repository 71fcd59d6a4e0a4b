"""The roots of many rising functions at once."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ssalt_sym.algebra.codegen import to_numpy
from ssalt_sym.arrays import Floats
from ssalt_sym.model.kernels import Kernel

_ROUNDS = 150
_FARTHEST = 3000.0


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
    for _ in range(_ROUNDS):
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


def solve(
    function: Callable[[Floats], Floats],
    start: Floats,
    tolerance: float = 1e-11,
    farthest: float = _FARTHEST,
) -> Floats:
    """Where a rising function of each entry is 0, by secants kept within a bracket.

    The result is infinite if the function keeps its sign for as far as `farthest` from the start.
    A NaN counts as an overflow on the side on which it is met.
    """
    root, miss = start, function(start)
    low, high = np.full(root.shape, -np.inf), np.full(root.shape, np.inf)
    step, earlier, before = -miss, high, high
    for _ in range(_ROUNDS):
        exact = np.abs(miss) < tolerance
        if exact.all():
            break
        above = (miss > 0) | (np.isnan(miss) & (root > start))
        low, high = np.where(above, low, root), np.where(above, root, high)
        gone = np.abs(root - start)
        middle = (low + high) / 2
        bracketed = np.isfinite(middle)
        lost = ~bracketed & (gone >= farthest)
        done = exact | lost | (high - low <= 1e-15 * (1 + np.abs(root)))
        if done.all():
            return np.where(lost & ~exact, np.where(above, -np.inf, np.inf), root)
        trial, size = root + step, np.abs(step)
        good = (
            (trial > low) & (trial < high) & (size < np.where(bracketed, before / 2, 8 + 8 * gone))
        )
        outwards = root + np.where(above, -2, 2) * (1 + gone)
        moved = np.where(good, trial, np.where(bracketed, middle, outwards))
        moved = np.where(
            done, root, np.clip(moved, start - 1.001 * farthest, start + 1.001 * farthest)
        )
        new = function(moved)
        step = new * (root - moved) / (new - miss)
        before, earlier = np.where(bracketed, earlier, np.inf), np.abs(moved - root)
        root, miss = moved, new
    return root
