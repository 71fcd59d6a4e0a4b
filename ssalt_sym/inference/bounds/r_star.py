"""Corrections to the critical root of the likelihood ratio that need no simulation."""

from typing import NamedTuple

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.bounds.nonregular import threshold_edge
from ssalt_sym.inference.mle import Estimates, with_threshold
from ssalt_sym.inference.targets import Target

_STEP = 1e-3  # of a standard error, for the groups' scores


class Anchor(NamedTuple):
    """The most likely model at a limit, on the side `sign` of the working estimate."""

    sign: float
    value: float
    """The target's working value there."""
    point: Floats
    root: float
    """The root of its deviance."""


class Skovgaard:
    """The modified root r* of Skovgaard, with the covariances of scores that Severini proposed.

    They are sums over the groups, so nothing need be known of how the test was censored.
    """

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        # In these axes the observed information is the identity.
        curvature, axes = np.linalg.eigh(-estimates.optimum.hessian[0])
        self._axes = axes / np.sqrt(curvature)
        self._values, self._scores = self._at(estimates.optimum.point[0])
        self._weighted = self._scores * estimates.likelihood.count
        self._information = np.linalg.det(self._weighted @ self._scores.T)

    def _at(self, point: Floats) -> tuple[Floats, Floats]:
        moves = _STEP * self._axes.T
        points = np.vstack([point, point + moves, point - moves])
        values = self._estimates.likelihood.pointwise(points)
        up, down = np.split(values[1:], 2)
        return values[0], (up - down) / (2 * _STEP)

    def shift(self, target: Target, anchor: Anchor) -> float:
        """r* less r, counted outwards, at the anchor. It is NaN where r* does not exist."""
        likelihood, point = self._estimates.likelihood, anchor.point[None]
        gap = target.gap(np.array([anchor.value]))(point)
        at = likelihood(point)
        bend = (at.gradient[0] @ target.direction) * gap.hessian[0] - at.hessian[0]
        if not np.isfinite(bend.sum() + gap.gradient.sum()):
            return np.nan
        along = np.linalg.svd(gap.gradient @ self._axes)[2][1:].T
        nuisance = np.linalg.det(along.T @ self._axes.T @ bend @ self._axes @ along)
        values, scores = self._at(anchor.point)
        columns = self._weighted @ np.column_stack([self._values - values, scores.T @ along])
        u = abs(np.linalg.det(columns)) / (self._information * np.sqrt(nuisance))
        return float(np.log(u / anchor.root) / anchor.root)


def threshold_critical(estimates: Estimates, target: Target, sign: float, tail: float) -> float:
    """The critical root in a large test whose threshold is estimated by its first failure.

    An estimate's error is then a normal one plus `ratio` times an exponential one, which is the
    threshold's and always makes life look longer.
    """
    from scipy.optimize import brentq
    from scipy.special import log_ndtr, ndtr

    point = estimates.optimum.point
    shorter = (sign < 0) != target.falling
    if target.is_threshold:
        return float(np.sqrt(-2 * np.log(tail))) * shorter
    centre, gradient = target.working(point)
    moved = target.values(with_threshold(point, threshold_edge(estimates, 1.0, -1)))
    shift = abs(target.to_working(moved, point) - centre)
    ratio = float(np.nan_to_num(shift / estimates.standard_errors(gradient), nan=1e4)[0])
    ratio = min(max(ratio, 1e-4), 1e4)

    def beyond(x: float) -> float:
        return float(ndtr(-x) + np.exp(0.5 / ratio**2 - x / ratio + log_ndtr(x - 1 / ratio)))

    error = brentq(lambda x: beyond(x) - (tail if shorter else 1 - tail), -10, 10 + 40 * ratio)
    if not shorter:
        return max(-error, 0)
    return float(error if error * ratio < 1 else np.sqrt(2 * error / ratio - ratio**-2))
