"""The law of the signed root of the likelihood ratio at a limit, by parametric bootstrap.

Half of the tests are drawn from the most likely model at the limit, and half from the fit. Those
from the fit fall about the critical value, where few of the others do. Weighted by their likelihood
ratios, the two halves measure a small tail as well as many times as many tests would.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from ssalt_sym.arrays import Floats
from ssalt_sym.inference.bounds.nonregular import best_over_thresholds, threshold_edge
from ssalt_sym.inference.bounds.r_star import Anchor
from ssalt_sym.inference.constrained import Pinned
from ssalt_sym.inference.mle import Estimates, best_threshold
from ssalt_sym.inference.targets import LocalTarget, Target
from ssalt_sym.numeric.likelihood import Likelihood
from ssalt_sym.seeds import drawn_from

_TIE = 2e-3  # roots that differ by less are those of the same outcome
_AT_ONCE = 2500
_SMOOTH_FAILURES = 6


def _log_likelihood(drawn: Likelihood, point: Floats) -> Floats:
    values, threshold = (
        drawn.value(np.tile(point, (drawn.samples, 1))),
        drawn.parameters.threshold(point),
    )
    possible = drawn.first_event() >= threshold if threshold else True
    return np.where(possible & ~np.isnan(values), values, -np.inf)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Tests like the one `fitted`, `size` of them for each limit."""

    fitted: Estimates
    size: int
    seed: int

    def draw(self, point: Floats, stream: int) -> list[Estimates]:
        """Half of the tests, each with its own best fit."""
        likelihood, found = self.fitted.likelihood, []
        # Tests with other counts get other numbers, so that no one chance error is in every result.
        rng = np.random.default_rng([drawn_from(self.seed), stream, int(likelihood.events[0])])
        for part in np.array_split(np.zeros(self.size // 2), 1 + self.size // _AT_ONCE):
            drawn, start = (
                likelihood.simulate(point[None], rng, len(part)),
                np.tile(point, (len(part), 1)),
            )
            if drawn.parameters.has_free_threshold:
                start[:, -1] = best_threshold(drawn, 3)
            found.append(Estimates(drawn, drawn.maximise(start, rough=True)))
        return found

    @cached_property
    def from_the_fit(self) -> list[Estimates]:
        """The half that all limits share."""
        return self.draw(self.fitted.optimum.point[0], 0)

    @cached_property
    def threshold_reach(self) -> float:
        """About how far the estimate of a threshold lies above it."""
        fitted = self.fitted
        reach = fitted.optimum.point[0, -1] - threshold_edge(fitted, 1.0, -1)[0]
        return float(reach or fitted.likelihood.first_event()[0])


class Tail:
    """The tests for one limit. They serve again as the limit moves from its first `anchor`."""

    def __init__(self, simulation: Simulation, target: Target, anchor: Anchor) -> None:
        self._simulation, self._target, fitted = simulation, target, simulation.fitted
        self._drawn = [*simulation.from_the_fit, *simulation.draw(anchor.point, 1)]
        sources = fitted.optimum.point[0], anchor.point
        self._mixture = np.logaddexp(*map(self._log_likelihoods, sources))
        self._starts = [np.tile(anchor.point, (len(x.optimum.value), 1)) for x in self._drawn]

    def _log_likelihoods(self, point: Floats) -> Floats:
        return np.concatenate([_log_likelihood(drawn.likelihood, point) for drawn in self._drawn])

    def _roots(self, drawn: Estimates, start: Floats, target: Target, anchor: Anchor) -> Floats:
        """Counted outwards; NaN for a test that would have had no answer."""
        likelihood, top = drawn.likelihood, drawn.optimum
        if likelihood.parameters.has_free_threshold:
            reported = float(target.reported(np.array(anchor.value), anchor.point))
            reach = self._simulation.threshold_reach
            best = best_over_thresholds(drawn, target, reported, anchor.point, reach)
            beyond = target.values(top.point) - reported
            beyond *= -1 if target.falling else 1
        else:
            pinned = Pinned(likelihood, target, np.full(len(start), anchor.value))
            beyond = pinned.gap(top.point).value
            found = pinned.maximise(start, rough=True)
            best, start[found.settled] = found.value, found.point[found.settled]
        root = -anchor.sign * np.sign(beyond) * np.sqrt(2 * np.maximum(top.value - best, 0))
        return np.where(top.settled, root, np.nan)

    def _weights(self, anchor: Anchor) -> Floats:
        """The likelihood ratios, as their own control variate, since their mean is known to be 1.

        That is the regression estimator of Owen and Zhou, and about halves the variance.
        """
        ratio = 2 * np.exp(self._log_likelihoods(anchor.point) - self._mixture)
        ratio = np.nan_to_num(ratio, posinf=0)
        slope = (ratio.mean() - 1) / (ratio.var() + 1e-3)
        return ratio * np.clip(1 - slope * (ratio - ratio.mean()), 0.5, 1.5)

    def critical(self, anchor: Anchor, tail: float) -> tuple[float, bool]:
        """A better critical root than the anchor's, and whether it is final.

        Where few outcomes are possible, the real one counts among those at least as extreme. The
        bound then errs on the safe side, and its place is found by iteration.
        """
        target, normal = self._target, NormalDist()
        if target.is_costly:
            target = LocalTarget(target, anchor.point, anchor.value)
        pairs = zip(self._drawn, self._starts, strict=True)
        roots = np.concatenate([self._roots(*pair, target, anchor) for pair in pairs])
        weights = self._weights(anchor)
        order = np.flatnonzero(~np.isnan(roots) & (weights > 0))
        if len(order) < 20:
            return np.nan, True
        order = order[np.argsort(-roots[order])]
        roots, weights = roots[order].clip(-50, 50), weights[order] / weights[order].sum()
        beyond = weights[roots >= anchor.root - _TIE].sum()
        by_chance = normal.inv_cdf(min(max(beyond, tail / 20), 0.99)) - normal.inv_cdf(tail)
        by_quantile = np.interp(tail, weights.cumsum() - weights / 2, roots) - anchor.root
        tied = weights[np.abs(roots - anchor.root) <= _TIE].sum()
        smooth = abs(by_chance - by_quantile) < 0.1 + 0.25 * abs(by_quantile) and tied < tail / 10
        if smooth and self._simulation.fitted.likelihood.events[0] >= _SMOOTH_FAILURES:
            return anchor.root + by_quantile, True
        return anchor.root + by_chance, abs(by_chance) < 0.05
