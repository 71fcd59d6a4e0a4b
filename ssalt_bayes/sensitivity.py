"""How much of a posterior is prior.

The main measure is a power-scaling sensitivity (Kallioinen, Paananen, Buerkner and Vehtari,
"Detecting and diagnosing prior and likelihood sensitivity with power-scaling"), on a scale on which
it is the prior's share of the posterior precision if both are normal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import NormalDist

import numpy as np

from ssalt_bayes.sampled import LOG_PRIOR, WEIGHT, Sampled
from ssalt_sym.arrays import Floats

_NOISE = 0.02  # the least share of the data that draws can tell from none
_TAIL = 0.002  # beyond it, values count as if they lay at it


@cache
def _normal_scores() -> tuple[Floats, Floats]:
    scores = np.linspace(-3, 3, 241)
    return np.array([*map(NormalDist().cdf, scores)]), scores


def _quantiles(values: Floats, weight: Floats | None, tail: float) -> Floats:
    usable = ~np.isnan(values)
    weight = None if weight is None else weight[usable]
    return np.quantile(values[usable], [tail, 1 - tail], weights=weight, method="inverted_cdf")


def _centred(values: Floats, weight: Floats | None) -> Floats:
    """Columns less their means, with the far tails drawn in."""
    columns = np.nan_to_num(values.reshape(len(values), -1), posinf=1e3, neginf=-1e3)
    drawn_in = np.column_stack([x.clip(*_quantiles(x, weight, _TAIL)) for x in columns.T])
    return drawn_in - np.average(drawn_in, axis=0, weights=weight)


def power_scaling(values: Floats, weight: Floats, log_prior: Floats) -> float:
    """The rate at which the log variance of `values` falls as the prior is raised to a power.

    The variance is that of their normal scores, which a heavy tail cannot make unsteady.
    """
    order = values.argsort()
    weight, log_prior = weight[order], log_prior[order]
    square = np.interp(weight.cumsum() - weight / 2, *_normal_scores()) ** 2
    square -= weight @ square
    return float(-2 * (weight * square) @ log_prior / (weight @ square**2))


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Of a posterior given as points `after`, with their `weight` and `log_prior`.

    `before` are points drawn from the prior.
    """

    after: Floats
    weight: Floats
    log_prior: Floats
    before: Floats

    @classmethod
    def of(cls, drawn: Sampled) -> "Sensitivity":
        """From its weighted points if it has them, as they are the same for every seed."""
        if weighted := drawn.groups.get("weighted"):
            after = drawn.points_of("weighted"), weighted[WEIGHT][0], weighted[LOG_PRIOR][0]
            return cls(*after, drawn.prior_points)
        log_prior = drawn.groups["sample_stats"]["log_prior"].ravel()
        weight = np.full(len(log_prior), 1 / len(log_prior))
        return cls(drawn.points, weight, log_prior, drawn.prior_points)

    @cached_property
    def _axes(self) -> tuple[Floats, Floats]:
        """Combinations of the point that both laws leave uncorrelated, and their prior shares."""
        after, before = _centred(self.after, self.weight), _centred(self.before, None)
        whitening = np.linalg.pinv(np.linalg.qr(after * np.sqrt(self.weight)[:, None], mode="r"))
        spreads, axes = np.linalg.eigh(np.atleast_2d(np.cov((before @ whitening).T)))
        return after @ whitening @ axes, 1 / np.maximum(spreads, 1)

    def borrowed(self, values: Floats) -> float:
        """The share of a quantity's precision that would be lost at the power 0: with flat priors.

        This is a normal approximation. It sees a tight prior on another quantity, such as a law's
        slope, which adds little to the variance just because it is tight.
        """
        combinations, of_prior = self._axes
        parts = ((_centred(values, self.weight)[:, 0] * self.weight) @ combinations) ** 2
        return float(1 - parts.sum() / (parts / np.maximum(1 - of_prior, _NOISE)).sum())

    def share(self, working: Callable[[Floats], Floats], *, borrows: bool = False) -> float:
        """From 0 to 1, for a function of points. Call under `np.errstate`.

        It is the larger of `power_scaling`, which sees a tail that only the prior closes, and the
        squared ratio of the central 90% widths, which sees a narrow prior that is flat.
        """
        after, before = working(self.after), working(self.before)
        widths = [np.ptp(_quantiles(x, w, 0.05)) for x, w in ((after, self.weight), (before, None))]
        forms = [power_scaling(after, self.weight, self.log_prior), (widths[0] / widths[1]) ** 2]
        forms += [self.borrowed(after)] if borrows else []
        return float(np.clip(np.fmax.reduce([0, *forms]), 0, 1))
