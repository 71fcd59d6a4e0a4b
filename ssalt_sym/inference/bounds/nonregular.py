"""Profile likelihoods for a model with a threshold, which is searched over and not climbed."""

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.bounds.profile import Search
from ssalt_sym.inference.constrained import Pinned
from ssalt_sym.inference.mle import Estimates, estimate_at, zoom
from ssalt_sym.inference.targets import Target

_GOLDEN = (5**0.5 - 1) / 2
_SECTIONS = 9


def threshold_edge(estimates: Estimates, drop: Floats | float, sign: float) -> Floats:
    """The least or greatest threshold whose log-likelihood is within `drop` of the maximum."""
    likelihood = estimates.likelihood
    floor, best = (estimates.optimum.value - drop)[:, None], estimates.optimum.point[:, -1]
    latest = np.nan_to_num(likelihood.first_event(), posinf=likelihood.last_seen)
    low, high = (0 * best, best) if sign < 0 else (best, latest)
    if (low == high).all():
        return best

    def reach(thresholds: Floats) -> Floats:
        inside = (
            estimate_at(likelihood, thresholds).optimum.value.reshape(thresholds.shape) >= floor
        )
        return np.where(inside, sign * thresholds, -np.inf)

    return zoom(reach, low, high, rounds=12)


def threshold_range(estimates: Estimates, drop: Floats | float) -> tuple[Floats, Floats]:
    """Both."""
    return threshold_edge(estimates, drop, -1), threshold_edge(estimates, drop, 1)


def extreme_over_thresholds(
    estimates: Estimates, target: Target, sign: float, critical: float
) -> tuple[Floats, Floats]:
    """Each sample's reported limit on one side, and the point that gives it.

    Each threshold spends some of the allowed drop in likelihood, and leaves the rest to the target.
    """
    likelihood = estimates.likelihood
    if target.is_threshold:
        edge = threshold_edge(estimates, critical**2 / 2, sign)
        return edge, estimate_at(likelihood, edge[:, None]).optimum.point
    outwards = -sign if target.falling else sign

    def search(thresholds: Floats) -> tuple[Floats, Search]:
        at = estimate_at(likelihood, thresholds)
        spent = 2 * (estimates.optimum.value.repeat(thresholds.shape[1]) - at.optimum.value)
        walk = Search(at, target, np.full(thresholds.size, sign))
        working = walk.run(np.sqrt(np.clip(critical**2 - spent, 0, critical**2)))
        return target.reported(working, at.optimum.point).reshape(thresholds.shape), walk

    low, high = threshold_range(estimates, critical**2 / 2)
    best = zoom(lambda thresholds: outwards * search(thresholds)[0], low, high, rounds=5)
    limits, walk = search(best[:, None])
    return limits[:, 0], walk.anchors()[1]


def limits_over_thresholds(
    estimates: Estimates, target: Target, signs: Floats, critical: float
) -> Floats:
    """Reported limits, (samples, signs): the extremes over the thresholds that the data allow."""
    each = [extreme_over_thresholds(estimates, target, sign, critical)[0] for sign in signs]
    return np.stack(each, axis=1)


def best_over_thresholds(
    drawn: Estimates, target: Target, reported: float, point: Floats, reach: float
) -> Floats:
    """Roughly, each sample's greatest log-likelihood among the models whose target is `reported`.

    The threshold is sought within about `reach` of the greatest that is possible.
    """
    likelihood, top = drawn.likelihood, drawn.likelihood.first_event()
    top, start = np.where(top < np.inf, top, 0), np.tile(point, (len(top), 1))
    if target.is_threshold:
        start[:, -1] = reported
        return np.where(top >= reported, likelihood.maximise(start, rough=True).value, -np.inf)
    # The threshold lies below a B-life, and below a time by which any unit has failed.
    top = np.minimum(top, target.latest_threshold(reported) * (1 - 1e-9))

    def value(x: Floats) -> Floats:
        start[:, -1] = np.maximum(top - reach * np.expm1(x), 0)
        pinned = Pinned(likelihood, target, target.to_working(reported + 0 * x, start))
        best = pinned.maximise(start, rough=True)
        start[best.settled] = best.point[best.settled]
        return best.value

    low, high = 0 * top, np.log1p(np.minimum(top / reach, 300))
    best = value(low)
    inner, at_inner = high * (1 - _GOLDEN), value(high * (1 - _GOLDEN))
    for _ in range(_SECTIONS):
        other = low + high - inner
        better = (at_other := value(other)) > at_inner
        kept, dropped = np.where(better, other, inner), np.where(better, inner, other)
        low, high = np.where(dropped < kept, dropped, low), np.where(dropped < kept, high, dropped)
        inner, at_inner = kept, np.maximum(at_inner, at_other)
    return np.maximum(best, at_inner)
