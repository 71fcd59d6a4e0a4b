"""Changes of variable under which a life model's posterior is nearly normal.

With few failures the posterior is a bent funnel: the smaller the shape, the less sure are the
scale and the effects of stress. What the data do fix is ln H at a typical failure, and the change
in ln H with stress. So the samplers move those. The model and its priors stay as they are.

Each map takes vectors along its last axis, from NumPy or from PyTensor.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ssalt_bayes.density import Density
from ssalt_bayes.graph import graph_of
from ssalt_bayes.priors.joint import JointPrior, product
from ssalt_sym.algebra.stable_functions import log_of
from ssalt_sym.arrays import Bools, Floats
from ssalt_sym.model.family import LOG_AGE, Family
from ssalt_sym.model.kernels import Kernel
from ssalt_sym.numeric.compiled import value_of
from ssalt_sym.numeric.layout import Layout
from ssalt_sym.numeric.life_likelihood import LifeLikelihood
from ssalt_sym.numeric.rows import Rows
from ssalt_sym.numeric.time_on_test import time_on_test

_TYPICAL_UNITS, _TYPICAL_STEPS = 8, 30
_LARGE_LOG_SHAPE = 6.0
_POWERS = (0.0, 0.5, 1.0)


def _functions(vectors: Any) -> Any:
    if isinstance(vectors, np.ndarray):
        return np
    import pytensor.tensor as pt

    return pt


class Box:
    """A map from all real vectors onto the terms' `ranges`, on which a step of 1 is a fair one."""

    def __init__(self, prior: JointPrior, ranges: Sequence[tuple[float, float]]) -> None:
        low, high = np.transpose(ranges)
        self.is_bounded = np.isfinite(low) | np.isfinite(high)
        self._both = np.isfinite(low) & np.isfinite(high)
        self._one = self.is_bounded & ~self._both
        self._edge = np.select([np.isfinite(low), self._one], [low, high], 0)
        unit = np.abs(prior.weights).max(axis=1)
        self._unit = np.select([self._both, np.isfinite(high)], [high - low, -unit], unit)

    def __call__(self, free: Any) -> tuple[Any, Any]:
        """The working values, and the log of each one's rate of change."""
        xp, shape, log_rate = _functions(free), free * ~self.is_bounded, 0 * free
        if self._one.any():
            shape, log_rate = shape + self._one * xp.exp(free * self._one), free * self._one
        if self._both.any():
            log_share = -xp.logaddexp(0, -free)
            shape = shape + self._both * xp.exp(log_share)
            log_rate = log_rate + self._both * (2 * log_share - free)
        return self._edge + self._unit * shape, log_rate + np.log(np.abs(self._unit))

    def inverse(self, working: Floats) -> Floats:
        """NaN outside the ranges."""
        shape = (working - self._edge) / self._unit
        return np.where(self.is_bounded, np.log(shape) - np.log1p(-shape * self._both), shape)


@lru_cache(maxsize=64)
def _tangent(family: Family) -> tuple[Kernel, Kernel] | None:
    """The height of ln H against log age and the log of its slope, at an age of one scale."""
    if not family.shapes:
        return None
    log_level = log_of(family.stable_cumulative_hazard)
    parts = log_level.subs(LOG_AGE, 0), log_of(log_level.diff(LOG_AGE).subs(LOG_AGE, 0))
    height, log_slope = (Kernel(sp.S(part), family.log_shapes, ()) for part in parts)
    # If it overflows, one scale is no typical life, as in the gamma family.
    usable = np.isfinite(value_of(height)(*np.full(len(family.shapes), _LARGE_LOG_SHAPE)))
    return (height, log_slope) if usable else None


@dataclass(frozen=True, eq=False)
class Warp:
    """A map of one failure mode's `level` and `effects`, which mark those coordinates.

    The level counts from the log scale at which a typical failed unit's age would be 1. With a
    `tangent` it counts in units of ln H, and the effects do so to the `power`.
    """

    level: Floats
    effects: Floats
    exposure: Floats
    """(units, steps): the time of each typical unit in each step, over the scale's fixed part."""
    design: Floats
    """(steps, coordinates): the effects on the log scale."""
    shapes: tuple[Floats, Floats]
    """The weights and offsets of the log shapes."""
    tangent: tuple[Kernel, Kernel] | None
    power: float

    def _line(self, point: Any) -> tuple[Any, Any]:
        """The height, and minus the log slope, each with a last axis of length 1."""
        zero = 0 * point[..., :1]
        if self.tangent is None:
            return zero, zero
        function = value_of if isinstance(point, np.ndarray) else graph_of
        shapes = product(self.shapes[0], point) + self.shapes[1]
        each = [shapes[..., i : i + 1] for i in range(len(self.shapes[1]))]
        height, log_slope = (function(kernel)(*each) for kernel in self.tangent)
        return zero + height, zero - log_slope

    def _typical(self, point: Any) -> Any:
        xp = _functions(point)
        ages = product(self.exposure, xp.exp(-product(self.design, point)))
        return xp.log(ages).sum(axis=-1, keepdims=True) / len(self.exposure)

    def __call__(self, point: Any) -> tuple[Any, Any]:
        """The moved point, and the log Jacobian."""
        height, log_stretch = self._line(point)
        log_rate = log_stretch * (self.level + self.power * self.effects)
        point = (point + self.level * height) * _functions(point).exp(log_rate)
        return point + self.level * self._typical(point), log_rate.sum(axis=-1)

    def inverse(self, point: Floats) -> tuple[Floats, Floats]:
        """The point that is moved to this one, and the log Jacobian there."""
        height, log_stretch = self._line(point)
        log_rate = log_stretch * (self.level + self.power * self.effects)
        back = (point - self.level * self._typical(point)) * np.exp(-log_rate)
        return back - self.level * height, log_rate.sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Chart:
    """A sampler's vector as the terms' working values: the `box`, and then the `warps`."""

    prior: JointPrior
    box: Box
    warps: tuple[Warp, ...] = ()

    def _moved(self, working: Any, maps: Sequence[Any]) -> tuple[Any, Any]:
        if not maps:
            return working, 0.0
        point = start = self.prior.parameters(working)
        total = 0.0
        for move in maps:
            point, log_jacobian = move(point)
            total = total + log_jacobian
        # No warp moves a bounded term, and rounding must not.
        weights = self.prior.weights * ~self.box.is_bounded[:, None]
        return working + product(weights, point - start), total

    def __call__(self, free: Any) -> tuple[Any, Any]:
        """The working values, and the log Jacobian."""
        working, log_rates = self.box(free)
        working, log_jacobian = self._moved(working, self.warps)
        return working, log_rates.sum(axis=-1) + log_jacobian

    def inverse(self, working: Floats) -> tuple[Floats, Floats]:
        """The vector at these working values, and the log Jacobian there."""
        working, log_jacobian = self._moved(working, [warp.inverse for warp in self.warps[::-1]])
        free = self.box.inverse(working)
        return free, self.box(free)[1].sum(axis=-1) + log_jacobian


def _exposure(layout: Layout, rows: Rows, mode: int) -> tuple[Floats, np.ndarray]:
    """The time that a few typical failed units spent in some steps, and those steps."""
    failed = (rows.upper < np.inf) & (True if rows.mode is None else rows.mode == mode)
    seen = np.where(rows.upper < np.inf, rows.upper, rows.lower)
    weight = rows.count * (failed if failed.any() else seen > layout.awake[rows.profile])
    order = np.lexsort((seen, rows.profile))
    shares = (np.arange(_TYPICAL_UNITS) + 0.5) / _TYPICAL_UNITS
    row = order[np.searchsorted(weight[order].cumsum(), shares * weight.sum())]
    ones, each = np.ones(len(row)), np.arange(len(row))
    typical = Rows(seen[row], np.inf * ones, ones, rows.profile[row], each, len(row))
    time = time_on_test(layout, typical)[1] * ~layout.is_idle
    steps = np.flatnonzero(time.any(axis=0))
    starts = np.arange(0, len(steps), 1 + len(steps) // _TYPICAL_STEPS)
    return np.add.reduceat(time[:, steps], starts, axis=1), steps[starts]


def charts(density: Density) -> list[Chart]:
    """Those worth trying, the plainest first. Call under `np.errstate`.

    A coordinate stays as it is if any prior on it is bounded, as it could be moved out of bounds.
    """
    prior, likelihood = density.prior, density.likelihood
    box = Box(prior, [term.range for term in prior.terms])
    movable = ~prior.weights[box.is_bounded].any(axis=0)
    warped = _life_warps(likelihood, movable) if isinstance(likelihood, LifeLikelihood) else []
    return [Chart(prior, box, warps) for warps in ((), *warped)]


def _life_warps(likelihood: LifeLikelihood, movable: Bools) -> list[tuple[Warp, ...]]:
    layout, rows, coordinates = likelihood.layout, likelihood.rows, likelihood.coordinates
    family = coordinates.model.family
    weights, offset, _ = layout.midway(rows) if layout.has_ramps else layout.variables
    shapes = slice(weights.shape[1] - len(family.shapes), None)
    parts = []
    for mode in layout.modes:
        own = movable & (coordinates.mode_of == mode)
        if (own & coordinates.is_level).any():
            time, steps = _exposure(layout, rows, mode)
            at, fixed = weights[mode][..., steps], offset[mode][..., steps]
            if time.any(axis=1).all():
                marks = (own & coordinates.is_level) * 1.0, (own & coordinates.is_effect) * 1.0
                middle = at[shapes].mean(axis=-1), fixed[shapes].mean(axis=-1)
                design = at[0].T * coordinates.is_effect
                parts.append((*marks, time * np.exp(-fixed[0]), design, middle))
    forms: list[tuple[Any, float]] = [(None, 0.0)] * bool(parts)
    if parts and (tangent := _tangent(family)):
        powers = _POWERS if (movable & coordinates.is_effect).any() else _POWERS[:1]
        forms += [(tangent, power) for power in powers]
    return [tuple(Warp(*part, *form) for part in parts) for form in forms]
