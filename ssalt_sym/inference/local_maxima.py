"""Where else a small test's likelihood is high, so that a bound follows no one branch.

Under steps, a steep wear-out can stand in for an effect of stress, and each account may have a peak
of its own. With the effects held there is in general one peak, so they are scanned on a grid.
"""

from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.mle import Estimates, other_starts
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.numeric.newton import Optimum, maximise

_EFFECTS = np.sinh(np.linspace(0.1, 3.3, 28))  # ln of the acceleration across the test
_FAR_BELOW = 12  # in log-likelihood; no bound at a usual level reaches so far down


class Peaks(NamedTuple):
    """Other peaks of one sample's likelihood and points on its ridge: (points, size)."""

    point: Floats
    value: Floats
    starts: Floats
    """Points from which to seek a higher branch of a profile."""


def _copies(estimates: Estimates[Likelihood], count: int) -> Likelihood:
    return estimates.likelihood.take(np.zeros(count, np.intp))


def _ridge(estimates: Estimates[Likelihood], plain: Floats) -> Optimum:
    """The best points with the effects held, in proportion to their estimates and one by one."""
    coordinates, optimum = estimates.parameters, estimates.optimum
    effects = coordinates.is_effect
    if not effects.any():
        return optimum.take(np.zeros(0, np.intp))
    estimate = np.where(optimum.found[0], optimum.point[0], plain)[effects]
    size, sizes = np.abs(estimate).max(), np.concatenate([[0], _EFFECTS, -_EFFECTS])
    grid = [np.outer(sizes, estimate / size if size > 1e-9 else 1 + 0 * estimate)]
    for axis in np.eye(len(estimate)) if len(estimate) > 1 else ():
        grid.append(estimate * (1 - axis) + np.outer([0, 2, -2, -6], axis))
    starts = np.tile(plain, (sum(map(len, grid)), 1))
    starts[:, effects] = np.concatenate(grid)
    if coordinates.upper is not None:
        starts = np.unique(np.minimum(starts, coordinates.upper), axis=0)
    copies, held = _copies(estimates, len(starts)), effects | coordinates.is_threshold
    ends = maximise(copies, starts, edge=coordinates.edge, held=held, rough=True)
    return ends.take(np.flatnonzero(ends.value > optimum.value[0] - _FAR_BELOW))


def other_peaks(estimates: Estimates[Likelihood]) -> Peaks:
    """Where climbs from widely scattered starts end, apart from the one sample's best point."""
    optimum, coordinates = estimates.optimum, estimates.parameters
    plain = estimates.likelihood.start()
    centre = optimum.point if optimum.found[0] else plain
    scattered = other_starts(centre, coordinates, wide=True)[0]
    ridge = _ridge(estimates, plain[0])
    starts = np.concatenate([ridge.point[::3], scattered])
    ends = _copies(estimates, len(starts)).maximise(starts)
    apart = np.abs(ends.point - optimum.point).max(axis=1) > 1e-3
    _, keep = np.unique(ends.value.round(5), return_index=True)
    keep = keep[(apart & (ends.value > -np.inf))[keep]]
    return Peaks(
        np.concatenate([ends.point[keep], ridge.point]),
        np.concatenate([ends.value[keep], ridge.value]),
        np.concatenate([ends.point[keep], starts]),
    )
