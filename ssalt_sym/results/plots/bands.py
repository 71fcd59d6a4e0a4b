"""Pointwise bounds along a curve. Not public.

They are worked out by the method asked for at a few places, since a calibrated bound costs a
simulation, and joined smoothly. The places include those of the tables, so the two agree.
"""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from ssalt_sym.arrays import Floats
from ssalt_sym.errors import NotEstimableError
from ssalt_sym.inference.bounds.intervals import Bounds, Interval
from ssalt_sym.inference.targets import QuantileTarget
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.life_in_use import LifeInUse
from ssalt_sym.results.fit import Fit
from ssalt_sym.results.summary import Summary

FRACTIONS = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99)
"""The fractions failed at which a band in time is exact."""
_WIDEST = 30.0  # bounds may stretch an axis by this factor beyond the estimate
_MORE_PLACES, _DOUBT = 2, 0.08  # the doubt is in the logarithm of a limit
_FAR = 1e100
_KNOWN: WeakKeyDictionary[Fit, dict[tuple[str, float, Bounds], Interval]] = WeakKeyDictionary()


def _key(use: Use, fraction: float, bounds: Bounds) -> tuple[str, float, Bounds]:
    return repr(use), round(fraction, 15), Bounds(**bounds.to_dict())


def remember(summary: Summary) -> None:
    """Take over the percentiles that a fit's summary has bounded already."""
    known = _KNOWN.setdefault(summary.fit, {})
    for percent, life in summary.percentiles.items():
        known[_key(summary.condition, percent / 100, summary.bounds)] = life


def life_interval(fit: Fit, use: Use, fraction: float, bounds: dict[str, Any]) -> Interval:
    """Bounds on a quantile, which several plots may want."""
    known, key = _KNOWN.setdefault(fit, {}), _key(use, fraction, fit.bounds(**bounds))
    if key not in known:
        known[key] = fit.answer(QuantileTarget(LifeInUse(fit.coordinates, use), fraction), **bounds)
    return known[key]


def _smooth(places: Floats, ratios: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Logs of limits over estimates along `grid`, and how far another curve would differ.

    Their square is nearly a parabola, as a variance is, so that is what a spline joins.
    """
    plain = PchipInterpolator(places, ratios)(grid)
    if not ((ratios > 0).all() or (ratios < 0).all()):
        return plain, 0 * plain
    square = CubicSpline(places, ratios**2)(grid)
    curve = np.sign(plain) * np.sqrt(np.clip(square, (plain / 2) ** 2, (1.5 * plain) ** 2))
    return curve, np.abs(curve - plain)


def _joined(lives: dict[float, Interval], grid: Floats, line: Floats) -> tuple[Floats, Floats]:
    places = np.array(sorted(lives))
    values = np.array([lives[x] for x in places])
    if not (np.isfinite(line) & (line > 0)).all():
        line, values[:, 0] = np.ones(len(grid)), 1
    within = (places >= grid[0]) & (places <= grid[-1])  # a posterior's median is not quite on it
    values[within, 0] = np.exp(np.interp(places[within], grid, np.log(line)))
    edges, doubt = np.outer([1 / _FAR, _FAR], np.ones(len(grid))), np.zeros(len(grid))
    for edge, limits in zip(edges, values.T[1:], strict=True):
        if (known := is_bounded(limits)).sum() > 1:
            inside = np.interp(grid, places, known) > 1 - 1e-9
            ratios = np.log(limits[known] / values[known, 0])
            curve, spread = _smooth(places[known], ratios, grid[inside])
            edge[inside], doubt[inside] = (
                line[inside] * np.exp(curve),
                np.fmax(doubt[inside], spread),
            )
    return edges, doubt


def limits_along(
    grid: Floats, line: Floats, lives: dict[float, Interval], life_at: Callable[[int], Interval]
) -> Floats:
    """The lower and upper limits all along `grid`, where the estimate is `line` or NaN.

    They join the `lives` at some places. Where the joining is in doubt, `life_at` gives those at a
    few more positions of the grid. A side with no bound is put far off the picture.
    """
    edges, doubt = _joined(lives, grid, line)
    for _ in range(_MORE_PLACES):
        if doubt[worst := int(doubt.argmax())] <= _DOUBT:
            break
        lives = lives | {grid[worst]: life_at(worst)}
        edges, doubt = _joined(lives, grid, line)
    return edges


def shaded(line: Floats, limits: Floats, bounds: dict[str, Any]) -> Floats:
    """The edges of a band. That of a one-sided bound ends at the estimate, if there is one."""
    side = Bounds(**bounds).side
    return np.where(np.array([[side == "upper"], [side == "lower"]]) & (line > 0), line, limits)


def is_bounded(limits: Floats) -> Any:
    """Which limits are not stand-ins for a missing one."""
    return (limits > 1 / _FAR) & (limits < _FAR)


def reach(estimates: Floats, limits: Floats) -> tuple[float, float]:
    """The ends of a logarithmic axis that shows all `estimates`, and `limits` within reason."""
    limits = limits[is_bounded(limits)]
    known = estimates[(estimates > 0) & np.isfinite(estimates)]
    if not len(known) + len(limits):
        raise NotEstimableError(
            "Life has no estimate and no bound here, so there is nothing to draw."
        )
    if not len(known):
        return limits.min() / 1.4, limits.max() * 4
    low, high = known.min(), known.max()
    limits = np.clip(limits, low / _WIDEST, high * _WIDEST)
    return limits.min(initial=low) / 1.4, limits.max(initial=high) * 1.4
